package nitronode

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
)

// kind is one of the two independent kinds of state. Its value is the prefix of its methods.
type kind string

const (
	channelKind kind = "channels.v1."
	appKind     kind = "app_sessions.v1."
)

var kinds = []kind{channelKind, appKind}

func (k kind) listMethod() string   { return string(k) + "get_last_key_states" }
func (k kind) submitMethod() string { return string(k) + "submit_session_key_state" }

// String names the kind for the user.
func (k kind) String() string {
	if k == channelKind {
		return "channel key"
	}
	return "app key"
}

// state is one version of one kind of key. Its JSON is used on the wire, in envelopes
// and in Session.Ref.
type state struct {
	// Kind is only for our own files. On the wire, the method says which kind it is.
	Kind    kind           `json:"kind,omitempty"`
	User    common.Address `json:"user_address"`
	Key     common.Address `json:"session_key"`
	Version uint64         `json:"version,string"`
	// The scope is Assets for a channel state, and Apps and AppSessions for an app state.
	Assets      []string `json:"assets,omitzero"`
	Apps        []string `json:"application_ids,omitzero"`
	AppSessions []string `json:"app_session_ids,omitzero"`
	// ExpiresAt is in Unix seconds. It is a pointer so that a missing field cannot be
	// taken for 0, which means revoked.
	ExpiresAt *int64 `json:"expires_at,string"`
	UserSig   string `json:"user_sig,omitempty"`
	KeySig    string `json:"session_key_sig,omitempty"`
	// legacyFormat says to sign the bytes that a node older than v1.3 expects.
	legacyFormat bool
}

// isComplete reports whether a state from the node has its required fields.
func (s state) isComplete() bool {
	return s.Version > 0 && s.ExpiresAt != nil && *s.ExpiresAt >= 0 && s.Key != common.Address{}
}

// exists is false for the zero state, which stands for an empty slot.
func (s state) exists() bool { return s.Version > 0 }

// slot identifies a series of versions. The node keeps the latest state of each.
type slot struct {
	key  common.Address
	kind kind
}

func (s state) slot() slot { return slot{key: s.Key, kind: s.Kind} }

// maxExpiry is the end of the year 9999. A later time cannot be encoded as JSON.
const maxExpiry = 253402300799

func (s state) expiry() time.Time { return time.Unix(min(*s.ExpiresAt, maxExpiry), 0).UTC() }

func (s state) hasScope() bool { return len(s.Assets)+len(s.Apps)+len(s.AppSessions) > 0 }

// isRevocation tells a revocation from a state that was meant to allow something. A missing
// KeySig is not enough, because no state from before v1.3 has one.
func (s state) isRevocation() bool {
	if *s.ExpiresAt == 0 {
		return true
	}
	return s.Version > 1 && !s.hasScope() && s.KeySig == ""
}

// hasEnded reports whether a state allows nothing any more, by the node's clock.
func (info *nodeInfo) hasEnded(s state) bool {
	return s.isRevocation() || !s.expiry().After(info.clock.Now())
}

// nextVersion returns the unsigned state that follows s, with the same scope. The scope
// is sorted, so that the signed bytes can be rebuilt from a listing, which loses the order.
func (s state) nextVersion(expiresAt int64) state {
	next := state{Kind: s.Kind, User: s.User, Key: s.Key, Version: s.Version + 1, ExpiresAt: &expiresAt}
	if s.Kind == channelKind {
		next.Assets = sortedSet(s.Assets)
	} else {
		next.Apps = sortedSet(s.Apps)
		next.AppSessions = sortedSet(s.AppSessions)
	}
	return next
}

// sortedSet returns a sorted copy without duplicates. It is never nil, so that an empty
// list is still sent.
func sortedSet(list []string) []string {
	set := append([]string{}, list...)
	slices.Sort(set)
	return slices.Compact(set)
}

// revocation returns the unsigned state that follows s and ends it. It has no scope, and
// an expiry of 0, which is past by any clock.
func (s state) revocation() state {
	unscoped := state{Kind: s.Kind, User: s.User, Key: s.Key, Version: s.Version}
	return unscoped.nextVersion(0)
}

// legacyRevocationLifetime is how long a revocation for a node older than v1.3 can be sent.
const legacyRevocationLifetime = 10 * time.Minute

// revocationOf returns the revocation of s in the form that this node accepts. A legacy
// node demands a future expiry, but a state with no scope allows nothing until then.
func (info *nodeInfo) revocationOf(s state) state {
	revocation := s.revocation()
	revocation.legacyFormat = info.release.legacy
	info.restartLifetime(&revocation)
	return revocation
}

// restartLifetime sets the expiry of an unsigned revocation for a legacy node, counting
// from now. Any other revocation has no lifetime.
func (info *nodeInfo) restartLifetime(revocation *state) {
	if info.release.legacy {
		expiresAt := info.clock.Expiry(legacyRevocationLifetime).Unix()
		revocation.ExpiresAt = &expiresAt
	}
}

// submitParams is the payload of a request to store a state.
type submitParams struct {
	State state `json:"state"`
}

func (s state) submitParams() submitParams {
	s.Kind = ""
	return submitParams{State: s}
}

// formatPayload formats the requests that would store unsigned states, for a dry run.
func formatPayload(states []state) string {
	var requests []string
	for _, s := range states {
		params, _ := json.MarshalIndent(s.submitParams(), "", "  ") // A state has only plain fields.
		requests = append(requests, s.Kind.submitMethod()+" "+string(params))
	}
	return strings.Join(requests, "\n")
}

// groupByKey groups states by the EIP-55 address of their key.
func groupByKey(states []state) map[string][]state {
	groups := map[string][]state{}
	for _, s := range states {
		address := s.Key.Hex()
		groups[address] = append(groups[address], s)
	}
	return groups
}
