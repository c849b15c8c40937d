package keyfile

import (
	"cmp"
	"encoding/hex"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/lazy"
	"mayfly/keyring"
)

// These match a name in lower case, without its separators.
var (
	publicEnding = lazy.Regexp(`(address|addr|id|hash|digest|salt|package|registry|object|sha)(es|s)?\d*$`)
	publicWord   = lazy.Regexp(`pub(lic)?(base\d\d|b64|hex|raw)?key|pub(lic)?(base\d\d|b64|hex)?$|verif\w*key`)
	privateWord  = lazy.Regexp(`priv|secret`)
	// walletWord is stricter than keyWord, since a wrong guess makes an owner of a stranger's value.
	walletWord = lazy.Regexp(`priv|mnemonic|phrase|seed|pk$|^(s?k|keys?|deployer)\d*$|` +
		`(owner|wallet|signer|deployer|account|admin|operator|funder|treasury|eth|ethereum|evm|sui|fil|filecoin)(secret|secretkey|key)s?\d*$`)
	otherWord = lazy.Regexp(`jwt|ssh|tls|ssl|vapid|encrypt|webhook|cookie|hmac|passw|passphrase|wireguard|^interface$|p2p|nodekey`)
	// sessionParent is that of a session's key, unless the key's own name has an ownerWord.
	sessionParent = lazy.Regexp(`session|delegate|ephemeral|grantee|memwal`)
	ownerWord     = lazy.Regexp(`owner|root|granter|deployer|funder`)
	sessionWord   = lazy.Regexp(`(session|delegate|ephemeral|grantee)(signer|wallet)?(private|priv|secret)?(key|pk)|memwal`)
	keyWord       = lazy.Regexp(`priv|mnemonic|phrase|seed|pk$|^key$|(session|owner|wallet|signer|delegate|deployer|secret)key`)
)

var (
	printable = lazy.Regexp(`^[\w.][\w. -]{0,47}$`)
	// keyFragment is what a piece of a key or phrase would look like in a name.
	keyFragment = lazy.Regexp(`[0-9a-fA-F]{12}|[a-zA-Z0-9]{28}|(?i:suiprivkey1)|(\w+ +){3}`)
	publicValue = lazy.Regexp(`^(0[xX])?[0-9a-fA-F]{40,66}$`)
	uuidValue   = lazy.Regexp(`^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`)
)

var separators = strings.NewReplacer("_", "", "-", "", ".", "", " ", "")

func fold(name string) string { return separators.Replace(strings.ToLower(name)) }

// isPublicName picks out Sui ids, hashes and public keys, which have the shape
// of a private key. NEXT_PUBLIC_PRIVATE_KEY is not one of them.
func isPublicName(name string) bool {
	name = fold(name)
	return publicEnding().MatchString(name) || publicWord().MatchString(name) && !privateWord().MatchString(name)
}

func isPublicKeyName(name string) bool {
	return publicWord().MatchString(fold(name)) && isPublicName(name)
}

func (f field) isPublic() bool { return isPublicName(f.name) || isPublicKeyName(f.parent) }

// innermost is the parent of what is under name. All that is inside a public key is public.
func innermost(parent, name string) string {
	if isPublicKeyName(parent) {
		return parent
	}
	return name
}

// isKeyName reports whether a name promises a wallet's key.
func isKeyName(name string) bool { return keyWord().MatchString(fold(name)) && !isPublicName(name) }

// useOf goes by a value's name and its parent's. A value that is spelt only as wallet keys are needs no name to say so.
func useOf(f field, e Entry) Use {
	name, parent := fold(f.name), fold(f.parent)
	spelt := e.Form != Key || strings.HasPrefix(strings.ToLower(unquote(f.value)), suiPrefix)
	switch {
	case sessionWord().MatchString(name), sessionParent().MatchString(parent) && !ownerWord().MatchString(name):
		return ForSession
	case name == "", spelt, walletWord().MatchString(name) && !otherWord().MatchString(name) && !otherWord().MatchString(parent):
		return ForWallet
	case name == "accounts":
		return ForAccount
	}
	return ForOther
}

// safeName returns name, or else place if name is missing or may be a secret.
func safeName(name, place string) string {
	if printable().MatchString(name) && !keyFragment().MatchString(name) {
		return name
	}
	return place
}

// conventions lists, by the folded name of a key, the names that its tools give
// to the public facts beside it.
var conventions = map[string]struct{ address, owner, organization string }{
	"sessionkey":           {address: "sessionaddress", owner: "walletaddress"},
	"filecoinsessionkey":   {owner: "filecoinrootaddress"},
	"delegateprivatekey":   {address: "delegatepublickeyhex", owner: "walletaddress"},
	"turnkeyapiprivatekey": {address: "turnkeyapipublickey", organization: "turnkeyorganizationid"},
	"apiprivatekey":        {address: "apipublickey", organization: "organizationid"},
	"privatekey":           {address: "publickey"},
}

// addHints copies those facts, and fixes the curve where they settle it.
func addHints(entries []Entry, fields []field) {
	values := map[string]string{}
	for _, f := range fields {
		name, value := fold(f.name), unquote(f.value)
		if earlier, ok := values[name]; name == "" || ok && earlier != value {
			value = "" // there is no telling which key it belongs to
		}
		values[name] = value
	}
	for i := range entries {
		e := &entries[i]
		names := conventions[fold(e.Name)]
		e.Address, e.Owner = e.hint(values[names.address]), e.hint(values[names.owner])
		if e.Use == ForOther && fold(e.Name) == "authorization" && values["xmemwalaccountid"] != "" || e.isAt(values["sessionkeyaddress"]) || e.isAt(values["sessionaddress"]) {
			e.Use = ForSession
		}
		if e.Owner == "" && (e.Use == ForSession || fold(e.Name) == "privatekey") {
			// Sixty-four digits that are named just "owner" may be the owner's secret.
			e.Owner = e.hint(cmp.Or(values["walletaddress"], values["owneraddress"], values["rootaddress"], evmSize().FindString(values["owner"])))
		}
		e.Organization = uuidValue().FindString(values[names.organization])
		if e.Form != Key || e.kind != "" || e.Address == "" {
			continue
		}
		for _, kind := range curves {
			secret, err := keyring.NewSecret(kind, []byte(e.material()))
			if err == nil && hex.EncodeToString(secret.Public()) == strings.TrimPrefix(strings.ToLower(e.Address), "0x") {
				e.kind = kind
			}
		}
	}
}

// isAt reports whether e is the key of an EVM address.
func (e Entry) isAt(address string) bool {
	if e.Form != Key || !common.IsHexAddress(address) {
		return false
	}
	key, err := crypto.ToECDSA([]byte(e.material()))
	return err == nil && crypto.PubkeyToAddress(key.PublicKey) == common.HexToAddress(address)
}

// hint returns an address or public key, but not e's own secret put in its place.
func (e Entry) hint(value string) string {
	if strings.Contains(strings.ToLower(value), hex.EncodeToString([]byte(e.material()))) {
		return ""
	}
	return publicValue().FindString(value)
}
