// Package advice represents "what to do next" as a value, so that each front end can
// present it in its own way: the command line as a command, the dashboard as a key.
//
// A message mentions a Step as a format argument:
//
//	advice.Errorf("the key is pending; to finish its grant, %s", advice.Run(advice.Resend, id))
//
// The message then reads as it should on the command line, which is also the form that
// is stored and that appears in JSON. The Step travels with it: an error carries its
// steps (see Of), and a struct that holds messages has a field for theirs. Another front
// end calls Steps.Render to put its own wording in each step's place.
package advice

import (
	"slices"
	"strings"
)

// Command identifies something that the user can tell Mayfly to do. The values are
// stored in the state file, so they must not change.
type Command string

// The commands that a message may advise. Unless spellings has an entry for one, its
// value is also how it is typed.
const (
	AddAccount        Command = "account add"
	EditAccount       Command = "account edit"
	AttachOwnerKey    Command = "attach owner key"
	RemoveAccount     Command = "account remove"
	Unfreeze          Command = "account unfreeze"
	ResetRewards      Command = "account reset-rewards"
	UseFeePayer       Command = "use fee payer"
	List              Command = "list"
	ListAll           Command = "list --all"
	ShowUnsettled     Command = "show unsettled"
	Show              Command = "show"
	Check             Command = "check"
	History           Command = "history"
	Doctor            Command = "doctor"
	Grant             Command = "grant"
	Rotate            Command = "rotate"
	Revoke            Command = "revoke"
	RevokePermissions Command = "revoke permissions"
	RevokeAll         Command = "revoke --all"
	RevokeLeaked      Command = "revoke leaked"
	Resend            Command = "resend"
	Cancel            Command = "cancel"
	ForceCancel       Command = "force cancel"
	Exec              Command = "exec"
	Sweep             Command = "sweep"
	Settle            Command = "settle"
	Import            Command = "import"
	Forget            Command = "forget"
	ExportOwner       Command = "export --owner"
	ListOwners        Command = "keyring owners"
	RescanKeyring     Command = "keyring rescan"
	MigrateKeyring    Command = "keyring migrate"
)

// spelling is how a command is typed: the words before its target, and those after it.
type spelling struct {
	before string
	after  string
}

var spellings = map[Command]spelling{
	AttachOwnerKey:    {before: "account edit", after: "--key-file FILE"},
	ShowUnsettled:     {before: "list"},
	RevokePermissions: {before: "revoke"},
	RevokeLeaked:      {before: "revoke", after: "--key-file FILE"},
	ForceCancel:       {before: "cancel", after: "--force"},
}

// Step is one thing that a message tells the user to do or to fill in. It is a command,
// an input field, or, if it has both, an account setting to change. The zero Step is no step.
type Step struct {
	Command Command `json:"command,omitempty"`
	// Target is the key, operation or account that the command applies to, if known.
	Target string `json:"target,omitempty"`
	// Options are further arguments of the command, as they are typed.
	Options string `json:"options,omitempty"`
	// Field is the name of a flag, which is also the name of the matching form field.
	Field string `json:"field,omitempty"`
	// Value is a value to give for Field.
	Value string `json:"value,omitempty"`
}

// Run advises a command. The first argument is its target, which may be empty, and the
// rest are its options.
// The step reads as an instruction: "run 'mayfly revoke 3f9a'".
func Run(command Command, args ...string) Step {
	step := Step{Command: command}
	if len(args) > 0 {
		step.Target = args[0]
		step.Options = strings.Join(args[1:], " ")
	}
	return step
}

// ChangeSetting advises changing a setting of a saved account. The step reads as an
// instruction: "change --url with 'mayfly account edit NAME'".
func ChangeSetting(field string) Step {
	return Step{Command: EditAccount, Field: field}
}

// Flag names an input of the command or form in use. The step reads as a noun: "--ttl".
func Flag(field string) Step {
	return Step{Field: field}
}

// FlagWith names an input together with a value. The step reads as a noun: "--allow usdc=100".
func FlagWith(field, value string) Step {
	return Step{Field: field, Value: value}
}

// CommandLine returns the step's command as the user would type it.
func (s Step) CommandLine() string {
	typed, irregular := spellings[s.Command]
	if !irregular {
		typed.before = string(s.Command)
	}
	target := s.Target
	if s.lacksAccount() {
		target = "NAME"
	}
	return joinWords("mayfly", typed.before, target, s.Options, typed.after)
}

// lacksAccount reports whether the step's command needs an account, and none is named.
func (s Step) lacksAccount() bool {
	needsAccount := s.Command == EditAccount || s.Command == AttachOwnerKey || s.Command == Unfreeze || s.Command == ResetRewards
	return needsAccount && s.Target == ""
}

// ForAccount returns the step with an account as its target, if it needs one and has none.
func (s Step) ForAccount(name string) Step {
	if s.lacksAccount() {
		s.Target = name
	}
	return s
}

// String words the step for the command line.
func (s Step) String() string {
	switch {
	case s == Step{}:
		return ""
	case s.Command == "":
		return joinWords("--"+s.Field, s.Value)
	case s.Command == UseFeePayer:
		return "run this again with --fee-payer ACCOUNT, to have another of your accounts pay"
	case s.Field != "":
		return "change --" + s.Field + " with '" + s.CommandLine() + "'"
	default:
		return "run '" + s.CommandLine() + "'"
	}
}

// joinWords joins the words that are not empty.
func joinWords(words ...string) string {
	present := slices.DeleteFunc(words, func(word string) bool { return word == "" })
	return strings.Join(present, " ")
}
