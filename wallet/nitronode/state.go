package nitronode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/prompt"
	"mayfly/wallet"
)

// kind is one of the two independent kinds of key, named by its methods' prefix.
type kind string

const (
	channelKind kind = "channels.v1."
	appKind     kind = "app_sessions.v1."
)

var kinds = []kind{channelKind, appKind}

func (k kind) String() string {
	if k == channelKind {
		return "channel key"
	}
	return "app key"
}

// state is one version of one kind of key. Kind is ours, and is not sent.
type state struct {
	Kind        kind           `json:"kind,omitempty"`
	User        common.Address `json:"user_address"`
	Key         common.Address `json:"session_key"`
	Version     uint64         `json:"version,string"`
	Assets      []string       `json:"assets,omitzero"`
	Apps        []string       `json:"application_ids,omitzero"`
	AppSessions []string       `json:"app_session_ids,omitzero"`
	ExpiresAt   *int64         `json:"expires_at,string"` // a pointer, since 0 means revoked
	UserSig     string         `json:"user_sig,omitempty"`
	KeySig      string         `json:"session_key_sig,omitempty"`
	before13    bool           // it is signed as such a node wants
}

func (s state) whole() bool {
	return s.Version > 0 && s.ExpiresAt != nil && *s.ExpiresAt >= 0 && s.Key != common.Address{}
}

// slot names the series of versions that a state belongs to.
type slot struct {
	key  common.Address
	kind kind
}

func (s state) slot() slot { return slot{s.Key, s.Kind} }

// lastSecond is the end of year 9999, past which a time cannot be written.
const lastSecond = 253402300799

func (s state) expiry() time.Time { return time.Unix(min(*s.ExpiresAt, lastSecond), 0).UTC() }

// next is the unsigned state that follows s, with the same scope. Assets are
// signed in order so that the hash can be rebuilt from a listing.
func (s state) next(expiresAt int64) state {
	next := state{Kind: s.Kind, User: s.User, Key: s.Key, Version: s.Version + 1, ExpiresAt: &expiresAt}
	sorted := func(list []string) []string {
		return append([]string{}, slices.Compact(slices.Sorted(slices.Values(list)))...)
	}
	if s.Kind == channelKind {
		next.Assets = sorted(s.Assets)
	} else {
		next.Apps, next.AppSessions = sorted(s.Apps), sorted(s.AppSessions)
	}
	return next
}

// revocation follows s with no scope and an expiry that is past on any clock.
func (s state) revocation() state {
	s.Assets, s.Apps, s.AppSessions = nil, nil, nil
	return s.next(0)
}

// emptyLife is how long a revocation for a node older than 1.3 can be sent.
const emptyLife = 10 * time.Minute

// revocation ends s in the way that this node takes. One older than 1.3 wants a
// future expiry, but a state with no scope allows nothing meanwhile.
func (p peer) revocation(s state) state {
	next := s.revocation()
	if next.before13 = p.release.unpaged; next.before13 {
		*next.ExpiresAt = p.clock.Expiry(emptyLife).Unix()
	}
	return next
}

func (s state) scoped() bool { return len(s.Assets)+len(s.Apps)+len(s.AppSessions) > 0 }

// revokes tells a revocation from a state that was meant to allow something. A
// missing KeySig does not: no key from before 1.3 has one.
func (s state) revokes() bool {
	return *s.ExpiresAt == 0 || s.Version > 1 && !s.scoped() && s.KeySig == ""
}

func arguments(types ...string) abi.Arguments {
	var args abi.Arguments
	for _, name := range types {
		t, _ := abi.NewType(name, "", nil) // constant names
		args = append(args, abi.Argument{Type: t})
	}
	return args
}

var (
	channelTypeHash = crypto.Keccak256([]byte("Nitrolite.SessionKey(address sessionKey,bytes32 metadataHash)"))
	channelMetadata = arguments("address", "uint64", "string[]", "uint64")
	olderMetadata   = arguments("uint64", "string[]", "uint64")
	appState        = arguments("address", "address", "uint64", "bytes32[]", "bytes32[]", "uint64")
)

func (s state) metadata() common.Hash {
	packed, _ := channelMetadata.Pack(s.User, s.Version, s.Assets, uint64(*s.ExpiresAt)) // the types are fixed
	return crypto.Keccak256Hash(packed)
}

// message is what the wallet and the key each sign, as personal_sign does.
func (s state) message() []byte {
	if s.Kind == channelKind && s.before13 {
		packed, _ := olderMetadata.Pack(s.Version, s.Assets, uint64(*s.ExpiresAt)) // the types are fixed
		return slices.Concat(common.LeftPadBytes(s.Key[:], 32), crypto.Keccak256(packed))
	}
	if s.Kind == channelKind {
		return slices.Concat(channelTypeHash, common.LeftPadBytes(s.Key[:], 32), s.metadata().Bytes())
	}
	hashes := func(ids []string) []common.Hash {
		list := []common.Hash{}
		for _, id := range ids {
			list = append(list, crypto.Keccak256Hash([]byte(id)))
		}
		return list
	}
	packed, _ := appState.Pack(s.User, s.Key, s.Version, hashes(s.Apps), hashes(s.AppSessions), uint64(*s.ExpiresAt)) // the types are fixed
	return crypto.Keccak256(packed)
}

// sign adds the wallet's signature, and the key's unless key is nil.
func (s *state) sign(ctx context.Context, owner wallet.Signer, key *wallet.Local) error {
	what := fmt.Sprintf("version %d of this %s", s.Version, s.Kind)
	if s.revokes() {
		what += ", which allows nothing"
	}
	note := fmt.Sprintf("It shows a message of %d unreadable bytes, %s…. They stand for %s.", len(s.message()), hexutil.Encode(s.message()[:4]), what)
	sig, err := owner.SignText(prompt.About(ctx, s.Key.Hex(), note), s.message())
	if s.UserSig = hexutil.Encode(sig); err != nil || key == nil {
		return err
	}
	sig, err = key.SignText(ctx, s.message())
	s.KeySig = hexutil.Encode(sig)
	return err
}

// signedMetadata returns the hash that the wallet signed for a listed channel
// state. The node may list assets in another order than was signed, which loses
// the hash unless they were signed as listed or sorted.
func (s state) signedMetadata() (common.Hash, bool) {
	if s.Kind != channelKind {
		return common.Hash{}, false
	}
	for _, s.Assets = range [][]string{s.Assets, slices.Sorted(slices.Values(s.Assets))} {
		if signer, err := wallet.Recover(accounts.TextHash(s.message()), common.FromHex(s.UserSig)); err == nil && signer == s.User {
			return s.metadata(), true
		}
	}
	return common.Hash{}, false
}

// submission is the payload that carries s.
func (s state) submission() any {
	s.Kind = ""
	return struct {
		State state `json:"state"`
	}{s}
}

func (s state) method() string { return string(s.Kind) + "submit_session_key_state" }

// readable spells unsigned states for --dry-run.
func readable(states []state) string {
	var out []byte
	for i, s := range states {
		if i > 0 {
			out = append(out, '\n')
		}
		body, _ := json.MarshalIndent(s.submission(), "", "  ") // plain fields
		out = append(append(out, s.method()+" "...), body...)
	}
	return string(out)
}
