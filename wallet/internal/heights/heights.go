// Package heights gives a chain's client the heights seen so far.
package heights

import (
	"encoding/json"
	"sync"

	"mayfly/session"
)

// Of returns env's heights. For an Env that keeps none, they last as long as the result.
func Of(env session.Env) session.Heights {
	if kept, ok := env.(session.Heights); ok {
		return kept
	}
	return &memory{env: env, seen: map[string]session.Height{}}
}

type memory struct {
	env  session.Env
	mu   sync.Mutex
	seen map[string]session.Height
}

func (m *memory) LastMemo() json.RawMessage { return m.env.Memo() }

func (m *memory) Seen(chain string) session.Height {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.seen[chain]
}

func (m *memory) See(chain string, h session.Height) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !h.Behind(m.seen[chain]) {
		m.seen[chain] = h
	}
}
