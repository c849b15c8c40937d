// Package heights gives a chain's client the heights seen so far.
package heights

import (
	"encoding/json"
	"sync"

	"mayfly/session/provider"
)

// Of returns env's heights. For an Env that keeps none, they last as long as the result.
func Of(env provider.Env) provider.Heights {
	if kept, ok := env.(provider.Heights); ok {
		return kept
	}
	return &memory{env: env, seen: map[string]provider.Height{}}
}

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

func (m *memory) See(chain string, h provider.Height) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !h.Behind(m.seen[chain]) {
		m.seen[chain] = h
	}
}
