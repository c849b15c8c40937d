package account

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// ErrIncomplete means that a command's goal is not known to hold, usually because an
// account which matters was not read in full.
var ErrIncomplete = errors.New("incomplete")

// defaultPollInterval serves a protocol that names none.
const defaultPollInterval = 30 * time.Second

// Standing is an account's settings and health at one moment.
type Standing struct {
	// Account holds the settings with their defaults filled in.
	provider.Account
	// Written holds the settings as config.toml has them.
	Written provider.Account
	// ID stays the same when the account is renamed, or given another endpoint or signer.
	ID      string
	Service provider.Protocol
	Mainnet bool

	// ReadAt is the time of the latest successful listing.
	ReadAt time.Time
	// Error says why the latest listing failed.
	Error string
	// Gap says why the latest successful listing may lack keys.
	Gap string
	// StateErr says why the state file cannot be read. Session.Local is then unknown.
	StateErr error
	// Notes are short facts from the service, such as "3 of 20 keys".
	Notes  []string
	Frozen bool
	// Advice holds the next steps that Error, Gap, Notes and the unsettled operations mention.
	Advice advice.Steps `json:"-"`

	// Unsettled lists the signed operations whose outcome is not known.
	Unsettled []Unsettled
	// Stuck is the length of Unsettled.
	Stuck int
	// Twins names the other accounts of the same owner on the same service. They all have
	// the same keys and unsettled operations, and a key's Account is only one of them.
	Twins []string
	// Place identifies the account's keys as its service does, once it has been listed.
	// It is the same for twins, and survives the loss of the state file.
	Place string
	// Was is set on a former account, to the name that it had. A former account was
	// removed or edited while it had live keys or unsettled operations. It is never
	// read, and is shown until those end or the user gives it up.
	Was string

	provider provider.Provider
	readOnly bool
	// unopened says that the owner has no account on the service.
	unopened bool
}

// Complete reports whether the account's rows are all the keys that it has.
func (s *Standing) Complete() bool {
	return !s.ReadAt.IsZero() && s.Error == "" && s.Gap == ""
}

// Has reports whether a key belongs to the account, or to one of its twins.
func (s *Standing) Has(key *provider.Session) bool {
	return key.Account == s.Name || slices.Contains(s.Twins, key.Account)
}

// Trouble says why the account is not Complete. It is empty if it is.
func (s *Standing) Trouble() string {
	if s.Complete() {
		return ""
	}
	return cmp.Or(s.Error, s.Gap, "not read yet")
}

// TroubleOf is Standing.Trouble together with the next steps that it mentions.
func TroubleOf(s *Standing) advice.Message {
	return advice.Message{Text: s.Trouble(), Steps: s.Advice}
}

// PollEvery is how long to wait between background listings.
func (s *Standing) PollEvery() time.Duration {
	return cmp.Or(s.Service.Poll, defaultPollInterval)
}

// Where names the service and the network.
func (s *Standing) Where() string {
	return strings.TrimSpace(s.Service.Title + " " + s.Net())
}

// Net names the network. A network with real money is "MAINNET".
func (s *Standing) Net() string {
	if s.Mainnet {
		return "MAINNET"
	}
	return s.Network
}

// Standing returns the account's health, without asking its service.
func (a *Account) Standing() Standing {
	stateErr := a.Registry.Store.ReadError()
	return state.View(a.Registry.Store, func(st *state.State) Standing { return a.StandingIn(st, stateErr) })
}

// StandingIn is Standing for a caller that is already viewing the state. stateErr
// is the Store's ReadError.
func (a *Account) StandingIn(st *state.State, stateErr error) Standing {
	records := st.Records(a.RecordsKey())
	keySet := a.KeySetIn(st)
	standing := Standing{
		Account:  a.Account,
		Written:  a.Written,
		ID:       a.RecordsKey(),
		Service:  a.Service,
		Mainnet:  a.Service.Network(a.Network).Mainnet,
		ReadAt:   records.ReadAt,
		Error:    a.readError(st),
		Gap:      records.Gap,
		StateErr: stateErr,
		Notes:    records.Notes,
		Advice:   a.listingAdvice(st),
		Frozen:   st.Records(keySet).Frozen,
		Place:    cmp.Or(records.Place, a.Origin.Identity),
		Twins:    lists.Map(a.twinsIn(st), func(twin *Account) string { return twin.Name }),
		provider: a.Provider,
		readOnly: a.Registry.ReadOnly,
		unopened: st.Records(keySet).Unopened,
	}
	if a.Former {
		standing.Was = a.Origin.Name
	}
	if stateErr != nil && standing.Gap == "" {
		standing.Gap = "keys known only from earlier runs are missing: " + text.Clean(standing.Advice.Message(stateErr))
	}
	for _, op := range st.Journal {
		if op.KeySet == keySet && op.IsOpen() {
			standing.Unsettled = append(standing.Unsettled, a.describeUnsettled(st, op, &standing.Advice))
		}
	}
	standing.Stuck = len(standing.Unsettled)
	return standing
}

// FirstIncomplete describes the first of the accounts whose keys were not read in full.
// It returns nil if all were.
func FirstIncomplete(accounts []*Account) error {
	for _, a := range accounts {
		standing := a.Standing()
		if !standing.Complete() && !a.IsCoveredByTwin() {
			return advice.Errorf("%s could not be read in full: %s", a.Name, TroubleOf(&standing))
		}
	}
	return nil
}
