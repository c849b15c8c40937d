package keyfile

import (
	"strings"

	"mayfly/internal/lazy"
)

// These match a name that has been through foldName.
var (
	// publicSuffix matches the names of addresses, ids and hashes.
	publicSuffix  = lazy.Regexp(`(address|addr|id|hash|digest|salt|package|registry|object|sha)(es|s)?\d*$`)
	publicKeyWord = lazy.Regexp(`pub(lic)?(base\d\d|b64|hex|raw)?key|pub(lic)?(base\d\d|b64|hex)?$|verif\w*key`)
	privateWord   = lazy.Regexp(`priv|secret`)
	// keyWord matches a name that promises a private key or a phrase.
	keyWord = lazy.Regexp(`priv|mnemonic|phrase|seed|pk$|^key$|(session|owner|wallet|signer|delegate|deployer|secret)key`)
	// walletWord matches the name of a wallet's key. It is stricter than keyWord, since a
	// wrong guess would make an owner out of some unrelated secret.
	walletWord = lazy.Regexp(`priv|mnemonic|phrase|seed|pk$|^(s?k|keys?|deployer)\d*$|` +
		`(owner|wallet|signer|deployer|account|admin|operator|funder|treasury|eth|ethereum|evm|sui|fil|filecoin)(secret|secretkey|key)s?\d*$`)
	// nonWalletWord matches the names of secrets that have nothing to do with wallets.
	nonWalletWord = lazy.Regexp(`jwt|ssh|tls|ssl|vapid|encrypt|webhook|cookie|hmac|passw|passphrase|wireguard|^interface$|p2p|nodekey`)
	// sessionWord matches the name of a session key.
	sessionWord = lazy.Regexp(`(session|delegate|ephemeral|grantee)(signer|wallet)?(private|priv|secret)?(key|pk)|memwal`)
	// sessionParentWord matches the name of a section that is about a session. Its keys
	// are session keys, except for those whose own name has an ownerWord.
	sessionParentWord = lazy.Regexp(`session|delegate|ephemeral|grantee|memwal`)
	ownerWord         = lazy.Regexp(`owner|root|granter|deployer|funder`)
)

var (
	printableName = lazy.Regexp(`^[\w.][\w. -]{0,47}$`)
	// secretFragment matches what a piece of a key or phrase would look like in a name.
	secretFragment = lazy.Regexp(`[0-9a-fA-F]{12}|[a-zA-Z0-9]{28}|(?i:suiprivkey1)|(\w+ +){3}`)
)

var separatorRemover = strings.NewReplacer("_", "", "-", "", ".", "", " ", "")

// foldName makes PRIVATE_KEY, privateKey and "Private key" the same.
func foldName(name string) string { return separatorRemover.Replace(strings.ToLower(name)) }

// isPublicName recognises the names of Sui ids, hashes and public keys, which have the
// shape of a private key. NEXT_PUBLIC_PRIVATE_KEY is not one of them.
func isPublicName(name string) bool {
	folded := foldName(name)
	namesPublicKey := publicKeyWord().MatchString(folded) && !privateWord().MatchString(folded)
	return namesPublicKey || publicSuffix().MatchString(folded)
}

func isPublicKeyName(name string) bool {
	return publicKeyWord().MatchString(foldName(name)) && isPublicName(name)
}

// isKeyName reports whether a name promises a private key or a phrase.
func isKeyName(name string) bool { return keyWord().MatchString(foldName(name)) && !isPublicName(name) }

// isLabel reports whether some text names either a key or a public value, as a table's
// header does.
func isLabel(text string) bool { return isSafeName(text) && (isKeyName(text) || isPublicName(text)) }

func (f field) isPublic() bool { return isPublicName(f.name) || isPublicKeyName(f.parent) }

// parentWithin returns the parent of the fields inside a container that has the given
// parent and name. That is the name, except that everything inside a public key, at any
// depth, keeps the public key as its parent.
func parentWithin(parent, name string) string {
	if isPublicKeyName(parent) {
		return parent
	}
	return name
}

// useOf tells what a key is for, by its name and its parent's.
func useOf(f field, entry Entry) Use {
	name := foldName(f.name)
	parent := foldName(f.parent)

	inSessionSection := sessionParentWord().MatchString(parent) && !ownerWord().MatchString(name)
	// Only wallets use phrases, keystores and Sui's encoding, so those need no telling name.
	hasWalletFormat := entry.Form != Key || strings.HasPrefix(strings.ToLower(unquote(f.value)), suiPrefix)
	isUnrelated := nonWalletWord().MatchString(name) || nonWalletWord().MatchString(parent)
	hasWalletName := walletWord().MatchString(name) && !isUnrelated
	switch {
	case sessionWord().MatchString(name), inSessionSection:
		return ForSession
	case name == "", hasWalletFormat, hasWalletName:
		return ForWallet
	case name == "accounts":
		return ForAccount
	default:
		return ForOther
	}
}

// isSafeName reports whether a name can be shown: it is printable, and cannot be part of a secret.
func isSafeName(name string) bool {
	return printableName().MatchString(name) && !secretFragment().MatchString(name)
}

// safeName returns name if it can be shown, and otherwise fallback.
func safeName(name, fallback string) string {
	if isSafeName(name) {
		return name
	}
	return fallback
}
