package nitronodesim

import (
	"encoding/binary"
	"slices"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/wallet"
)

// recordKind tells the two independent kinds of key apart.
type recordKind int

const (
	appKind recordKind = iota
	channelKind
)

// record is a state of a channel key or an app key.
type record struct {
	kind        recordKind
	User        string   `json:"user_address"`
	Key         string   `json:"session_key"`
	Version     uint64   `json:"version,string"`
	Assets      []string `json:"assets,omitzero"`
	Apps        []string `json:"application_ids,omitzero"`
	AppSessions []string `json:"app_session_ids,omitzero"`
	ExpiresAt   int64    `json:"expires_at,string"`
	UserSig     string   `json:"user_sig"`
	KeySig      string   `json:"session_key_sig"`
}

// The ABI encoding is written out by hand, so that it checks the client's use of a library.

func encodeUint(n uint64) []byte    { return binary.BigEndian.AppendUint64(make([]byte, 24), n) }
func encodeAddress(a string) []byte { return common.LeftPadBytes(common.FromHex(a), 32) }

// encodeStrings encodes a string[]: its length, the offset of each string, and then the strings.
func encodeStrings(list []string) []byte {
	var heads, tails []byte
	for _, s := range list {
		heads = append(heads, encodeUint(uint64(32*len(list)+len(tails)))...)
		paddedLength := (len(s) + 31) / 32 * 32
		tails = slices.Concat(tails, encodeUint(uint64(len(s))), common.RightPadBytes([]byte(s), paddedLength))
	}
	return slices.Concat(encodeUint(uint64(len(list))), heads, tails)
}

// encodeIDs encodes ids as a bytes32[]. v1.2 reads each as hex, and later releases hash its text.
func encodeIDs(ids []string, release Release) []byte {
	out := encodeUint(uint64(len(ids)))
	for _, id := range ids {
		word := crypto.Keccak256([]byte(id))
		if release == V12 {
			word = common.HexToHash(id).Bytes()
		}
		out = append(out, word...)
	}
	return out
}

// message returns the bytes that both signatures cover.
func (r record) message(release Release) []byte {
	const wordSize = 32
	user := encodeAddress(r.User)
	key := encodeAddress(r.Key)
	version := encodeUint(r.Version)
	expiry := encodeUint(uint64(r.ExpiresAt))

	// A list is encoded after the fixed fields, and its own field holds its offset.
	if r.kind == appKind {
		apps := encodeIDs(r.Apps, release)
		sessions := encodeIDs(r.AppSessions, release)
		appsOffset := encodeUint(6 * wordSize)
		sessionsOffset := encodeUint(uint64(6*wordSize + len(apps)))
		return crypto.Keccak256(user, key, version, appsOffset, sessionsOffset, expiry, apps, sessions)
	}
	if release == V12 {
		metadataHash := crypto.Keccak256(version, encodeUint(3*wordSize), expiry, encodeStrings(r.Assets))
		return slices.Concat(key, metadataHash)
	}
	typeHash := crypto.Keccak256([]byte("Nitrolite.SessionKey(address sessionKey,bytes32 metadataHash)"))
	metadataHash := crypto.Keccak256(user, version, encodeUint(4*wordSize), expiry, encodeStrings(r.Assets))
	return slices.Concat(typeHash, key, metadataHash)
}

// signer returns who signed r, or the zero address if the signature is malformed.
func (r record) signer(signature string, release Release) common.Address {
	sig, _ := hexutil.Decode(signature)
	signer, _ := wallet.Recover(accounts.TextHash(r.message(release)), sig)
	return signer
}
