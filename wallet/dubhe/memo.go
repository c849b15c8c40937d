package dubhe

import (
	"errors"
	"maps"
	"slices"
	"time"

	"mayfly/wallet/sui"
)

// memo is what is remembered about an owner between runs. Its JSON is stored.
type memo struct {
	// Scanned is not stored as "history", because the first release's value under that
	// name cannot be trusted.
	Scanned scannedRange `json:"events"`
	// Surveyed says that a survey has succeeded since the last rescan.
	Surveyed bool                `json:"surveyed,omitempty"`
	Dapps    map[slot]*dappEntry `json:"places,omitempty"`
}

// dappEntry is what is known about the owner's storage in one dapp.
type dappEntry struct {
	// Storage is the storage's id, or zero if it has not been located.
	Storage sui.Address `json:"storage,omitzero"`
	// Exists says that there is a storage, though its id may not be known.
	Exists bool `json:"exists,omitempty"`
	// Name is the dapp's name, or nil if it has not been looked up.
	Name  *string     `json:"name,omitempty"`
	Grant grantRecord `json:"grant,omitzero"`
}

func (e *dappEntry) located() bool { return !e.Storage.IsZero() }

func (e *dappEntry) joined() bool { return e.Exists || e.located() }

// grantRecord is the latest activation that the owner's events show for a dapp.
type grantRecord struct {
	Key      sui.Address   `json:"key"`
	At       time.Time     `json:"at"`
	Deadline time.Time     `json:"deadline"`
	TTL      time.Duration `json:"ttl"`
	// Writes is the storage's write count at the time of the grant, or nil if unknown.
	Writes *uint64 `json:"writes,omitempty"`
}

// entry returns a dapp's entry, and creates it if there is none.
func (m *memo) entry(s slot) *dappEntry {
	if m.Dapps == nil {
		m.Dapps = map[slot]*dappEntry{}
	}
	if m.Dapps[s] == nil {
		m.Dapps[s] = &dappEntry{}
	}
	return m.Dapps[s]
}

func (m *memo) slots() []slot { return slices.Sorted(maps.Keys(m.Dapps)) }

// locatedStorages returns the ids of the located storages, and the slot of each.
func (m *memo) locatedStorages() (slots []slot, ids []sui.Address) {
	for _, s := range m.slots() {
		if entry := m.Dapps[s]; entry.located() {
			slots = append(slots, s)
			ids = append(ids, entry.Storage)
		}
	}
	return slots, ids
}

// title returns what to call a dapp in a message.
func (m *memo) title(s slot) string {
	if entry := m.Dapps[s]; entry != nil && entry.Name != nil {
		return s.title(*entry.Name)
	}
	return s.title("")
}

// updateMemo loads the memo, lets update add to it, and saves it. The memo is saved and
// returned even if update fails, so that a partial search is not wasted.
func (p *accountProvider) updateMemo(update func(*memo) error) (*memo, error) {
	p.searchMu.Lock()
	defer p.searchMu.Unlock()
	m := sui.Recall[memo](p.Client)
	updateErr := update(&m)
	saveErr := sui.Remember(p.Client, &m)
	return &m, errors.Join(updateErr, saveErr)
}
