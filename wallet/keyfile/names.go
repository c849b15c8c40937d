package keyfile

import (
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

// addHints copies those facts, and the curve where the file names one.
func addHints(entries []Entry, fields []field) {
	values := map[string]string{}
	for _, f := range fields {
		if f.name != "" {
			values[fold(f.name)] = unquote(f.value)
		}
	}
	for i := range entries {
		e := &entries[i]
		name := fold(e.Name)
		names := conventions[name]
		e.Address = publicValue.FindString(values[names.address])
		e.Owner = publicValue.FindString(values[names.owner])
		e.Organization = uuidValue.FindString(values[names.organization])
		// A key pasted into the wrong variable must not come back as a hint.
		for _, hint := range []*string{&e.Address, &e.Owner} {
			if same, err := parseValue(*hint); err == nil && same.material() == e.material() {
				*hint = ""
			}
		}
		switch curve := keyring.Kind(strings.ToLower(values["curve"])); {
		case e.Form != Key || e.kind != "":
		case name == "delegateprivatekey":
			e.kind = keyring.Ed25519
		case name == "privatekey" && (curve == keyring.P256 || curve == keyring.Secp256k1 || curve == keyring.Ed25519):
			e.kind = curve
		}
	}
}
