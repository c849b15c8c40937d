package keysource

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// refusal says why a key is not taken for an owner's, and what to do instead. It returns
// nil if the key is acceptable. An account with the wrong owner would show "no keys",
// so a doubtful key is refused until the user chooses it by name.
func (r Reader) refusal(key Owner, readings []keyring.Secret, id session.Identity) error {
	watchInstead := advice.FlagWith("owner", "ADDRESS")
	if account := r.accountWithAddressOrPublicKey(key.Secret); account != "" {
		return advice.Errorf("%s is public: it is an address or a public key of the account %s. Give the wallet's private key, or %s to watch",
			key.Name, account, watchInstead)
	}
	if r.isChosen(key) {
		return nil
	}

	insist := advice.Sprintf("If it is the wallet's own key, choose it with %s", advice.FlagWith("key-name", text.Quote(key.Name)))
	importIt := advice.Run(advice.Import, "", "--key-file", "FILE")
	if known, found := r.knownSession(readings, id); found {
		return advice.Errorf("that is the session key %s of %s, not a wallet's own key; to store it, %s. %s",
			known.Title(), known.Account, importIt, insist)
	}

	// Some files, such as a session.env, name the wallet beside the key.
	namedWallet, err := id.ParseOwner(key.Entry.Owner)
	namesWallet := err == nil
	if namesWallet && isKeyOf(namedWallet, readings, id) {
		return nil
	}
	addThenImport := advice.Sprintf("Add the account with %s; then, to store the key, %s",
		advice.FlagWith("owner", cmp.Or(key.Entry.Owner, "ADDRESS")), importIt)
	switch {
	case key.Use == keyfile.ForSession:
		return advice.Errorf("%s is a session key, not the wallet's own. %s. %s", key.Name, addThenImport, insist)
	case namesWallet && key.Form == keyfile.Key:
		return advice.Errorf("%s is not the key of the wallet that the file names, so it may be a session key. %s. %s",
			key.Name, addThenImport, insist)
	case key.Use == keyfile.ForOther, key.Use == keyfile.ForAccount && couldBeAddress(key.Secret, id):
		return advice.Errorf("%s has a key's size, but is not named as a wallet's key: it may be another secret, or public. "+
			"Give the wallet's key, or %s to watch. %s", key.Name, watchInstead, insist)
	}
	return nil
}

func (r Reader) isChosen(key Owner) bool {
	return r.Chosen != "" && (strings.EqualFold(r.Chosen, key.Name) || strings.EqualFold(r.Chosen, key.Owner))
}

// knownSession finds the listed session key, if any, that one of the readings belongs to.
func (r Reader) knownSession(readings []keyring.Secret, id session.Identity) (session.Session, bool) {
	for _, secret := range readings {
		publicKey, err := id.KeyOf(secret)
		if err != nil {
			continue
		}
		for _, known := range r.Known.Sessions {
			if known.Key == publicKey && !known.Own && !known.Permanent {
				return known, true
			}
		}
	}
	return session.Session{}, false
}

// accountWithAddressOrPublicKey catches a public value that was given as a private key. It
// names the account whose owner, or one of whose keys, is the secret's 32 bytes in hex.
// Addresses and public keys of that size are stored in lower case.
func (r Reader) accountWithAddressOrPublicKey(secret keyring.Secret) string {
	// Matching a suffix skips a "0x", a scheme's name, or the first byte of a compressed key.
	digits := hex.EncodeToString(secret.Reveal())
	for _, account := range r.Known.Accounts {
		if strings.HasSuffix(account.Owner, digits) {
			return account.Name
		}
	}
	for _, known := range r.Known.Sessions {
		if strings.HasSuffix(known.Key, digits) {
			return known.Account
		}
	}
	return ""
}

func isKeyOf(wallet string, readings []keyring.Secret, id session.Identity) bool {
	return slices.ContainsFunc(readings, func(secret keyring.Secret) bool {
		owner, err := id.OwnerOf(secret)
		return err == nil && owner == wallet
	})
}

// couldBeAddress reports whether the protocol's addresses have the size of a key, as on Sui.
func couldBeAddress(secret keyring.Secret, id session.Identity) bool {
	_, err := id.ParseOwner("0x" + hex.EncodeToString(secret.Reveal()))
	return err == nil
}
