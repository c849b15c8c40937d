package provider

import (
	"time"

	"mayfly/internal/advice"
	"mayfly/keyring"
)

// Protocol describes a service to the command line and the dashboard, which build
// their flags, forms and explanations from it. It involves no I/O.
type Protocol struct {
	Name  string // as in config.toml: "filecoin"
	Title string // for people: "Filecoin"
	// Family is shared by protocols on one chain, whose accounts queue behind
	// each other when they have the same owner. It defaults to Name.
	Family string
	// Networks lists the built-in ones, the default first. An account may name
	// any other network if it gives a URL.
	Networks []Network
	// Settings are the account's own options, each a flag of "account add".
	Settings []Field
	// Terms are the fields of a grant, in the order of the form. The Term
	// constants name the common ones; any other becomes a flag of "grant".
	Terms    []Field
	Identity Identity
	// Preview says what a key on these terms could do, while a form is filled in.
	// It does no I/O, so the review may say more. If it is nil, the form repeats
	// the permissions and allowances that were chosen.
	Preview func(Request) Preview
	// Includes reports whether a key with the permission held can do everything
	// that the permission wanted allows. Both are names as Session.Permissions
	// has them, and they differ. It is nil if no permission includes another.
	Includes func(held, wanted string) bool
	// Reminders says that keys never expire, so a lifetime is only our reminder.
	Reminders bool
	// NeedsLogin says that an address alone is not enough to list keys.
	NeedsLogin bool
	// OutsideSigner is empty when a wallet's JSON-RPC cannot sign for this
	// protocol; otherwise it tells the user what such a signer can and cannot do.
	OutsideSigner string
	// Wallet is the kind of browser wallet that can sign for it, if one can.
	Wallet WalletKind
	// Lacks gives reasons for the optional abilities that a user would miss.
	Lacks []Lack
	// Discovery is set where the service cannot list keys, and says how they are
	// found. Since an index can omit a key, such accounts are rescanned now and then.
	Discovery string
	// Linger is how long past its expiry a key may still be accepted.
	Linger time.Duration
	// Poll is how often a dashboard may list without straining the service.
	Poll time.Duration
	// Open checks the account's settings and returns its provider, without I/O.
	// The account's Owner is in canonical form.
	Open func(Account, Env) (Provider, error)
}

// Network is a built-in deployment of a service.
type Network struct {
	Name    string
	URL     string
	Mainnet bool // real money
}

// Identity is how a protocol names owners and keys. No error repeats its
// input, which may be a secret typed in the wrong place.
type Identity struct {
	// OwnerKinds lists the curves that an owner may use, the usual one first.
	OwnerKinds []keyring.Kind
	// KeyKind is the curve of new session keys.
	KeyKind keyring.Kind
	// OwnerOf and KeyOf return a secret's address, and fail on another curve.
	OwnerOf, KeyOf func(keyring.Secret) (string, error)
	// ParseOwner and ParseKey return the canonical form of a typed address.
	ParseOwner, ParseKey func(string) (string, error)
	// OwnerForms show a user what ParseOwner takes: "0x…".
	OwnerForms []string
	// WalletAddress converts a canonical owner, where wallets show it in another format.
	WalletAddress func(owner string) string
	// Aliases gives the other names under which a key is shown. It may be nil.
	Aliases func(Session) []string
	// FormatOwner encodes an owner's secret as the ecosystem's tools expect it.
	FormatOwner func(keyring.Secret) string
	// PhrasePath is the usual derivation path of a recovery phrase's index-th
	// account. It is nil where owners do not come from phrases.
	PhrasePath func(kind keyring.Kind, index uint32) string
}

// FormatError is the error of ParseOwner or ParseKey for text that does not
// resemble the protocol's format at all. A near miss, such as a wrong checksum,
// is an ordinary error.
type FormatError struct {
	// Message says what was expected.
	Message string
}

func (e *FormatError) Error() string { return e.Message }

// InWallet returns a canonical owner in the format that its wallet shows.
func (id Identity) InWallet(owner string) string {
	if id.WalletAddress == nil {
		return owner
	}
	return id.WalletAddress(owner)
}

// Action names something that a user can ask for.
type Action string

// The actions, named as their commands are.
const (
	ActGrant    Action = "grant"
	ActRevoke   Action = "revoke"
	ActExtend   Action = "extend"
	ActRotate   Action = "rotate"
	ActSpend    Action = "spend"
	ActSweep    Action = "sweep"
	ActSettle   Action = "settle"
	ActFreeze   Action = "freeze"
	ActUnfreeze Action = "unfreeze"
	ActResend   Action = "resend"
	ActCancel   Action = "cancel"
	ActForget   Action = "forget"
	ActImport   Action = "import"
	// ActResetRewards sends an owner's staking rewards to the owner again.
	ActResetRewards Action = "reset-rewards"
)

// Lack says why a protocol cannot do something, and what to do instead.
type Lack struct {
	Action Action
	Why    string
	// Next is the step that Why mentions, if any.
	Next advice.Step
}

// Field is one input of a form, and the flag of the same name.
type Field struct {
	Name    string // lower case with hyphens
	Title   string
	Help    string // one short line
	Default string
	Kind    FieldKind
	// Choices are the only values of a FieldChoice, and suggestions elsewhere.
	Choices []Choice
	// Presets says which Choices of a FieldList stand for several others.
	Presets []Preset
	// Required refuses an empty value.
	Required bool
	// Identifies marks a setting that selects whose keys these are, such as a
	// contract address. Rows read under another value are not carried over.
	Identifies bool
	// Personal marks a setting that does not carry over to another owner.
	Personal bool
	// Refused, on a common term, hides it and says why it cannot be given.
	Refused string
	// Check validates a value that is not empty, without I/O. It may be nil.
	Check func(string) error
}

// FieldKind says how a field is edited.
type FieldKind int

// The kinds of field.
const (
	FieldText   FieldKind = iota
	FieldList             // words split by commas or spaces; the flag repeats
	FieldChoice           // one of Choices
	FieldToggle           // "true" or empty
	FieldURL              // held to the same rules as the account's URL
)

// Choice is one value on offer.
type Choice struct {
	Value string
	Help  string // what it means
	// Destructive marks a value that lets a key destroy data.
	Destructive bool
}

// Preset is a Choice that is short for others.
type Preset struct {
	Value   string
	Members []string
	// Caveat is what to know before choosing it, and is shown while it is chosen.
	Caveat string
}

// Preview is what is known of a key from its terms alone.
type Preview struct {
	Powers   []string // each completes "The key will be able to"
	Warnings []string
	// Advice holds the next steps that Warnings mention.
	Advice advice.Steps
}

// Values is what the user typed, by Field.Name. Names that no field declares
// are refused before a provider sees them.
type Values map[string]string

// The terms that Request has fields for.
const (
	TermTTL        = "ttl"
	TermLabel      = "label"
	TermPermission = "permission"
	TermAllow      = "allow"
	TermApp        = "app"
	TermFund       = "fund"
	TermKey        = "key"
)

// TTLField is the usual lifetime field. A zero bound is no bound.
func TTLField(standard string, shortest, longest time.Duration) Field {
	return Field{
		Name: TermTTL, Title: "Lifetime", Default: standard, Required: true,
		Help:  "90m, 1h30m, 7d, or a date such as 2027-01-31",
		Check: func(s string) error { return checkTTL(s, shortest, longest) },
	}
}

// LabelField is the usual label field, for a label that stays on this machine.
func LabelField() Field {
	return Field{Name: TermLabel, Title: "Label", Help: "your own name for the key"}
}

// Network finds a built-in network by name, or returns the zero Network.
func (p Protocol) Network(name string) Network {
	for _, n := range p.Networks {
		if n.Name == name {
			return n
		}
	}
	return Network{}
}

// Term finds a grant field that the protocol accepts.
func (p Protocol) Term(name string) (Field, bool) {
	f, ok := findField(p.Terms, name)
	return f, ok && f.Refused == ""
}

func findField(fields []Field, name string) (Field, bool) {
	for _, f := range fields {
		if f.Name == name {
			return f, true
		}
	}
	return Field{}, false
}
