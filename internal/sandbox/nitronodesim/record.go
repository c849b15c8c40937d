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

// record is a state of a channel key or an app key.
type record struct {
	channel     bool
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

// The ABI encoding is spelt out here so that it checks the client's.

func number(n uint64) []byte  { return binary.BigEndian.AppendUint64(make([]byte, 24), n) }
func address(a string) []byte { return common.LeftPadBytes(common.FromHex(a), 32) }

func stringArray(list []string) []byte {
	var heads, tails []byte
	for _, s := range list {
		heads = append(heads, number(uint64(32*len(list)+len(tails)))...)
		tails = slices.Concat(tails, number(uint64(len(s))), common.RightPadBytes([]byte(s), (len(s)+31)/32*32))
	}
	return slices.Concat(number(uint64(len(list))), heads, tails)
}

func idArray(ids []string, release Release) []byte {
	out := number(uint64(len(ids)))
	for _, id := range ids {
		word := crypto.Keccak256([]byte(id))
		if release == V12 {
			word = common.HexToHash(id).Bytes()
		}
		out = append(out, word...)
	}
	return out
}

// message is what both signatures cover.
func (r record) message(release Release) []byte {
	version, expiry := number(r.Version), number(uint64(r.ExpiresAt))
	switch {
	case !r.channel:
		apps, sessions := idArray(r.Apps, release), idArray(r.AppSessions, release)
		return crypto.Keccak256(address(r.User), address(r.Key), version, number(6*32), number(uint64(6*32+len(apps))), expiry, apps, sessions)
	case release == V12:
		return slices.Concat(address(r.Key), crypto.Keccak256(version, number(3*32), expiry, stringArray(r.Assets)))
	}
	return slices.Concat(
		crypto.Keccak256([]byte("Nitrolite.SessionKey(address sessionKey,bytes32 metadataHash)")), address(r.Key),
		crypto.Keccak256(address(r.User), version, number(4*32), expiry, stringArray(r.Assets)))
}

// signer is the zero address for a signature that is malformed.
func (r record) signer(signature string, release Release) common.Address {
	sig, _ := hexutil.Decode(signature)
	signer, _ := wallet.Recover(accounts.TextHash(r.message(release)), sig)
	return signer
}
