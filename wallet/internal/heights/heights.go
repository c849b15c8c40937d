// Package heights gives a chain's client a record of the highest block seen on each
// chain. A node that is behind that block could make a live key look dead, so the
// client does not trust it.
package heights

import (
	"encoding/json"
	"sync"

	"mayfly/session/provider"
)

// Of returns the record that env keeps. If it keeps none, the result is a new record in memory.
func Of(env provider.Env) provider.Heights {
	if kept, ok := env.(provider.Heights); ok {
		return kept
	}
	return &memory{env: env, seen: map[string]provider.Height{}}
}

// memory implements provider.Heights without storing anything.
type memory struct {
	env  provider.Env
	mu   sync.Mutex
	seen map[string]provider.Height
}

func (m *memory) LastMemo() json.RawMessage { return m.env.Memo() }

func (m *memory) Seen(chain string) provider.Height {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.seen[chain]
}

func (m *memory) See(chain string, height provider.Height) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !height.Behind(m.seen[chain]) {
		m.seen[chain] = height
	}
}
