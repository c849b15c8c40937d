package filecoin

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// history is what the owner's logs have shown so far. It is stored as the account's
// checkpoint. Keys are never removed from it: one too many costs a call to the
// contract, while one too few hides a key.
type history struct {
	// Head was the newest block at the last scan. As long as it is still on the chain,
	// every block before NextBlock has been read, except those in Unread.
	Head block `json:"anchor"`
	// NextBlock is not stored as "next", because the value that the first release
	// stored under that name cannot be trusted.
	NextBlock uint64 `json:"resume"`
	Unread    spans  `json:"unread,omitempty"`
	// ExplorerUnverified says that some blocks were read only from an explorer that
	// does not say whether its index is complete.
	ExplorerUnverified bool                           `json:"unvouched,omitempty"`
	NewestLogBlock     uint64                         `json:"newest"`
	Keys               map[common.Address]*keyHistory `json:"keys"`
}

// keyHistory sums up one key's logs.
type keyHistory struct {
	// Permissions are all those that the key was ever seen with.
	Permissions []permission `json:"ids"`
	// FirstGrantTime is in Unix seconds, and zero if it is unknown.
	FirstGrantTime uint64 `json:"created,omitempty"`

	// These three describe the latest grant.
	Origin          string `json:"origin,omitempty"`
	LifetimeSeconds uint64 `json:"lifetime,omitempty"`
	GrantBlock      uint64 `json:"granted,omitempty"`

	// GrantSeen says that this chain has shown a grant to the key, and not only revocations.
	GrantSeen bool `json:"real,omitempty"`
	// ReorgedOut says that a reorg removed the grant, and no log has named the key since.
	ReorgedOut bool `json:"dropped,omitempty"`
}

// loadHistory returns the account's checkpoint, or an empty history if it has none.
func (c *client) loadHistory() *history {
	loaded := provider.Recall[history](c.env)
	loaded.NextBlock = max(loaded.NextBlock, c.fromBlock)
	if loaded.Keys == nil {
		loaded.Keys = map[common.Address]*keyHistory{}
	}
	return &loaded
}

// hasHead reports whether the history comes from an earlier scan.
func (h *history) hasHead() bool { return h.Head.Time != 0 }

// ensureKey returns a key's history, and first adds an empty one if there is none.
func (h *history) ensureKey(key common.Address) *keyHistory {
	if h.Keys[key] == nil {
		h.Keys[key] = &keyHistory{}
	}
	return h.Keys[key]
}

// addUpdate records a logged update. Logs may be added in any order of blocks, and more
// than once. blockTime is zero if it is unknown.
func (h *history) addUpdate(logged update, blockNumber, blockTime uint64) {
	h.NewestLogBlock = max(h.NewestLogBlock, blockNumber)
	key := h.ensureKey(logged.Key)
	key.Permissions = union(key.Permissions, logged.Permissions)
	key.ReorgedOut = false
	if !logged.isRevocation() {
		key.addGrant(logged, blockNumber, blockTime)
	}
}

func (k *keyHistory) addGrant(grant update, blockNumber, blockTime uint64) {
	// The contract does not limit an origin. This is enough for any label in UTF-8.
	const maxOriginBytes = 4 * maxLabelLength

	k.GrantSeen = true
	timeKnown := blockTime != 0
	if timeKnown && (k.FirstGrantTime == 0 || blockTime < k.FirstGrantTime) {
		k.FirstGrantTime = blockTime
	}
	if blockNumber < k.GrantBlock {
		return
	}
	k.GrantBlock = blockNumber
	k.Origin = grant.Origin[:min(len(grant.Origin), maxOriginBytes)]
	k.LifetimeSeconds = 0
	if timeKnown && blockTime < grant.Expiry && grant.Expiry <= maxTimestamp {
		k.LifetimeSeconds = grant.Expiry - blockTime
	}
}

// rewind makes the next scan read everything from a block on again, after a reorg. The
// grants in those blocks count as removed until their logs are seen again.
func (h *history) rewind(blockNumber uint64) {
	h.NextBlock = min(h.NextBlock, blockNumber)
	h.NewestLogBlock = min(h.NewestLogBlock, blockNumber)
	for _, key := range h.Keys {
		if key.GrantBlock != 0 && key.GrantBlock >= blockNumber {
			key.GrantBlock = 0
			key.ReorgedOut = true
		}
	}
}

// ttl returns the lifetime that the latest grant asked for, or zero if that is unknown
// or endless. It rounds up to a minute, since a grant is mined a little after it is signed.
func (k *keyHistory) ttl() time.Duration {
	const centurySeconds = 100 * 365 * 24 * 60 * 60
	if k.LifetimeSeconds > centurySeconds {
		return 0
	}
	minutes := (k.LifetimeSeconds + 59) / 60
	return time.Duration(minutes) * time.Minute
}

// label returns the key's origin, cleaned and shortened so that a new grant can publish it.
func (k *keyHistory) label() string {
	runes := []rune(text.Clean(k.Origin))
	return string(runes[:min(len(runes), maxLabelLength)])
}
