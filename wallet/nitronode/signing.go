package nitronode

import (
	"context"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/prompt"
	"mayfly/wallet"
)

var channelTypeHash = crypto.Keccak256([]byte("Nitrolite.SessionKey(address sessionKey,bytes32 metadataHash)"))

// The ABI layouts of what is hashed. Packing cannot fail, because the Go types are fixed.
var (
	// user, version, assets, expiry
	channelMetadataABI = abiArguments("address", "uint64", "string[]", "uint64")
	// version, assets, expiry
	legacyMetadataABI = abiArguments("uint64", "string[]", "uint64")
	// user, key, version, application ids, app session ids, expiry
	appStateABI = abiArguments("address", "address", "uint64", "bytes32[]", "bytes32[]", "uint64")
)

func abiArguments(typeNames ...string) abi.Arguments {
	var arguments abi.Arguments
	for _, name := range typeNames {
		abiType, _ := abi.NewType(name, "", nil) // The names are constants.
		arguments = append(arguments, abi.Argument{Type: abiType})
	}
	return arguments
}

// message returns the bytes that the wallet and the key each sign with personal_sign.
// They name no node or chain, so a signed state is valid on any node.
func (s state) message() []byte {
	expiry := uint64(*s.ExpiresAt)
	paddedKey := common.LeftPadBytes(s.Key[:], 32)
	switch {
	case s.Kind != channelKind:
		// A legacy node encodes the ids differently, but is only ever sent empty lists.
		packed, _ := appStateABI.Pack(s.User, s.Key, s.Version, hashEach(s.Apps), hashEach(s.AppSessions), expiry)
		return crypto.Keccak256(packed)
	case s.legacyFormat:
		packed, _ := legacyMetadataABI.Pack(s.Version, s.Assets, expiry)
		return slices.Concat(paddedKey, crypto.Keccak256(packed))
	default:
		return slices.Concat(channelTypeHash, paddedKey, s.metadataHash().Bytes())
	}
}

// metadataHash returns the hash of a channel state's terms.
func (s state) metadataHash() common.Hash {
	packed, _ := channelMetadataABI.Pack(s.User, s.Version, s.Assets, uint64(*s.ExpiresAt))
	return crypto.Keccak256Hash(packed)
}

// hashEach hashes the text of each id, even of one that is written in hex.
func hashEach(ids []string) []common.Hash {
	hashes := []common.Hash{}
	for _, id := range ids {
		hashes = append(hashes, crypto.Keccak256Hash([]byte(id)))
	}
	return hashes
}

// sign adds the wallet's signature, and the key's unless key is nil.
func (s *state) sign(ctx context.Context, owner wallet.Signer, key *wallet.Local) error {
	message := s.message()
	userSig, err := owner.SignText(prompt.About(ctx, s.Key.Hex(), s.walletNote()), message)
	if err != nil {
		return err
	}
	s.UserSig = hexutil.Encode(userSig)
	if key == nil {
		return nil
	}
	keySig, err := key.SignText(ctx, message)
	if err != nil {
		return err
	}
	s.KeySig = hexutil.Encode(keySig)
	return nil
}

// signAll signs each state in place, with the wallet and the key.
func signAll(ctx context.Context, states []state, owner wallet.Signer, key *wallet.Local) error {
	for i := range states {
		if err := states[i].sign(ctx, owner, key); err != nil {
			return err
		}
	}
	return nil
}

// walletNote explains to the user the raw bytes that their wallet asks them to sign.
func (s state) walletNote() string {
	meaning := fmt.Sprintf("version %d of this %s", s.Version, s.Kind)
	if s.isRevocation() {
		meaning += ", which allows nothing and so revokes it"
	}
	message := s.message()
	return fmt.Sprintf("It shows a message of %d unreadable bytes, %s…. They stand for %s.", len(message), hexutil.Encode(message[:4]), meaning)
}

// signedMetadataHash returns the hash that the wallet signed for a listed channel state.
// The node may list the assets in a different order than was signed, so it tries the listed
// order and the sorted one. It reports false if neither matches the wallet's signature.
func (s state) signedMetadataHash() (common.Hash, bool) {
	if s.Kind != channelKind {
		return common.Hash{}, false
	}
	sorted := s
	sorted.Assets = slices.Sorted(slices.Values(s.Assets))
	for _, candidate := range []state{s, sorted} {
		signer, err := wallet.Recover(accounts.TextHash(candidate.message()), common.FromHex(s.UserSig))
		if err == nil && signer == s.User {
			return candidate.metadataHash(), true
		}
	}
	return common.Hash{}, false
}
