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

var (
	// publicValue matches an address or a compressed public key in hex.
	publicValue = lazy.Regexp(`^(0[xX])?[0-9a-fA-F]{40,66}$`)
	uuidValue   = lazy.Regexp(`^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`)
)

// hintNames are the folded names under which a tool writes the public facts about a key.
type hintNames struct {
	address      string
	owner        string
	organization string
}

// hintNamesByKey is indexed by the folded name of the key.
var hintNamesByKey = map[string]hintNames{
	"sessionkey":           {address: "sessionaddress", owner: "walletaddress"},
	"filecoinsessionkey":   {owner: "filecoinrootaddress"},
	"delegateprivatekey":   {address: "delegatepublickeyhex", owner: "walletaddress"},
	"turnkeyapiprivatekey": {address: "turnkeyapipublickey", organization: "turnkeyorganizationid"},
	"apiprivatekey":        {address: "apipublickey", organization: "organizationid"},
	"privatekey":           {address: "publickey"},
}

// namedValues holds a file's values by their folded names.
type namedValues map[string]string

// newNamedValues leaves a name empty if it has several values, since there is no telling
// which key each belongs to.
func newNamedValues(fields []field) namedValues {
	values := namedValues{}
	for _, f := range fields {
		name := foldName(f.name)
		if name == "" {
			continue
		}
		value := unquote(f.value)
		if earlier, isRepeat := values[name]; isRepeat && earlier != value {
			value = ""
		}
		values[name] = value
	}
	return values
}

// addHints gives each entry the public facts that the file's other fields state about it.
func addHints(entries []Entry, fields []field) {
	values := newNamedValues(fields)
	for i := range entries {
		entry := &entries[i]
		name := foldName(entry.Name)
		names := hintNamesByKey[name]
		entry.Address = entry.publicHint(values[names.address])
		entry.Owner = entry.publicHint(values[names.owner])
		entry.Organization = uuidValue().FindString(values[names.organization])
		if values.showSessionKey(*entry) {
			entry.Use = ForSession
		}
		if entry.Owner == "" && (entry.Use == ForSession || name == "privatekey") {
			entry.Owner = entry.publicHint(values.ownerAddress())
		}
		entry.inferCurve()
	}
}

// showSessionKey reports whether the other values show that an entry is a session key.
func (v namedValues) showSessionKey(entry Entry) bool {
	isBearerToken := entry.Use == ForOther && foldName(entry.Name) == "authorization"
	isMemWalHeader := isBearerToken && v["xmemwalaccountid"] != ""
	return isMemWalHeader || entry.isKeyOf(v["sessionkeyaddress"]) || entry.isKeyOf(v["sessionaddress"])
}

// ownerAddress returns the owner's address under any of its usual names, or "". A value
// named just "owner" counts only if it is an EVM address, since 64 digits may be the
// owner's secret.
func (v namedValues) ownerAddress() string {
	return cmp.Or(v["walletaddress"], v["owneraddress"], v["rootaddress"], evmAddress().FindString(v["owner"]))
}

// inferCurve sets a key's curve, if that is unknown and Address is its public key on one.
func (e *Entry) inferCurve() {
	if e.Form != Key || e.kind != "" || e.Address == "" {
		return
	}
	claimed := strings.TrimPrefix(strings.ToLower(e.Address), "0x")
	for _, kind := range curves {
		secret, err := keyring.NewSecret(kind, e.keyBytes())
		if err == nil && hex.EncodeToString(secret.Public()) == claimed {
			e.kind = kind
		}
	}
}

// isKeyOf reports whether the entry is the private key of an EVM address.
func (e Entry) isKeyOf(address string) bool {
	if e.Form != Key || !common.IsHexAddress(address) {
		return false
	}
	key, err := crypto.ToECDSA(e.keyBytes())
	return err == nil && crypto.PubkeyToAddress(key.PublicKey) == common.HexToAddress(address)
}

// publicHint returns value if it is an address or a public key, and otherwise "". Hints
// are shown, so it refuses the entry's own secret, which someone may have put in the wrong place.
func (e Entry) publicHint(value string) string {
	if strings.Contains(strings.ToLower(value), hex.EncodeToString(e.keyBytes())) {
		return ""
	}
	return publicValue().FindString(value)
}
