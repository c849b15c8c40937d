package keyfile

import (
	"encoding/hex"
	"regexp"
	"strings"

	"mayfly/keyring"
)

// These match a name in lower case, without its separators.
var (
	publicEnding = regexp.MustCompile(`(address|addr|id|hash|digest|salt|package|registry|object)(es|s)?\d*$`)
	publicWord   = regexp.MustCompile(`pub(lic)?key|public$`)
	privateWord  = regexp.MustCompile(`priv|secret`)
	keyWord      = regexp.MustCompile(`priv|mnemonic|phrase|seed|pk$|^key$|(session|owner|wallet|signer|delegate|deployer|secret)key`)
)

var (
	printable = regexp.MustCompile(`^[\w.][\w. -]{0,47}$`)
	// keyFragment is what a piece of a key or phrase would look like in a name.
	keyFragment = regexp.MustCompile(`[0-9a-fA-F]{12}|[a-zA-Z0-9]{28}|(?i:suiprivkey1)|(\w+ +){3}`)
	publicValue = regexp.MustCompile(`^(0[xX])?[0-9a-fA-F]{40,66}$`)
	uuidValue   = regexp.MustCompile(`^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`)
)

var separators = strings.NewReplacer("_", "", "-", "", ".", "", " ", "")

func fold(name string) string { return separators.Replace(strings.ToLower(name)) }

// isPublicName picks out Sui ids, hashes and public keys, which have the shape
// of a private key. NEXT_PUBLIC_PRIVATE_KEY is not one of them.
func isPublicName(name string) bool {
	name = fold(name)
	return publicEnding.MatchString(name) || publicWord.MatchString(name) && !privateWord.MatchString(name)
}

// isKeyName reports whether a name promises a wallet's key.
func isKeyName(name string) bool { return keyWord.MatchString(fold(name)) && !isPublicName(name) }

// safeName returns name, or else place if name is missing or may be a secret.
func safeName(name, place string) string {
	if printable.MatchString(name) && !keyFragment.MatchString(name) {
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
		e.Organization = uuidValue.FindString(values[names.organization])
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

// hint returns an address or public key, but not e's own secret put in its place.
func (e Entry) hint(value string) string {
	if strings.Contains(strings.ToLower(value), hex.EncodeToString([]byte(e.material()))) {
		return ""
	}
	return publicValue.FindString(value)
}
