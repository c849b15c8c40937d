package cli

import (
	"encoding/json"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/show"
	"mayfly/internal/wire"
	"mayfly/session"
)

// These types are the program's JSON. Scripts rely on them: add fields, and
// never rename or remove one.

type sessionJSON struct {
	ID              string           `json:"id"`
	Account         string           `json:"account"`
	Protocol        string           `json:"protocol"`
	Network         string           `json:"network"`
	Key             string           `json:"key"`
	Label           string           `json:"label"`
	State           session.State    `json:"state"`
	Reason          *string          `json:"reason"`
	ExpiresAt       *time.Time       `json:"expires_at"`
	RemindAt        *time.Time       `json:"remind_at"`
	ReadAt          *time.Time       `json:"read_at"`
	Local           bool             `json:"local"`
	New             bool             `json:"new"`
	Returned        bool             `json:"returned"`
	RevokeRequested bool             `json:"revoke_requested"`
	Root            bool             `json:"root"`
	Permanent       bool             `json:"permanent"`
	Warnings        []string         `json:"warnings"`
	Permissions     []permissionJSON `json:"permissions"`
	Allowances      []allowanceJSON  `json:"allowances"`
	Cap             *string          `json:"cap"`
	Funds           *string          `json:"funds"`
	Underway        *string          `json:"underway"`
	Link            *string          `json:"link"`
	Details         []session.Detail `json:"details"`
}

// allowanceJSON has no Used where the service tells only what is left, which Limit then is.
type allowanceJSON struct {
	Asset string           `json:"asset"`
	Limit decimal.Decimal  `json:"limit"`
	Used  *decimal.Decimal `json:"used"`
}

type permissionJSON struct {
	Name        string     `json:"name"`
	ExpiresAt   *time.Time `json:"expires_at"`
	Destructive bool       `json:"destructive"`
}

type accountJSON struct {
	Name     string     `json:"name"`
	Protocol string     `json:"protocol"`
	Network  string     `json:"network"`
	Mainnet  bool       `json:"mainnet"`
	URL      string     `json:"url"`
	Owner    string     `json:"owner"`
	Signing  string     `json:"signing"`
	Complete bool       `json:"complete"`
	Error    *string    `json:"error"`
	ReadAt   *time.Time `json:"read_at"`
	Frozen   bool       `json:"frozen"`
	Notes    []string   `json:"notes"`
	Former   bool       `json:"former"`
	Twins    []string   `json:"twins"`

	Unsettled []session.Unsettled `json:"unsettled"`
}

type listJSON struct {
	Sessions []sessionJSON `json:"sessions"`
	Accounts []accountJSON `json:"accounts"`
}

type reportJSON struct {
	Summary   string            `json:"summary"`
	Complete  bool              `json:"complete"`
	Alarms    []string          `json:"alarms"`
	Dead      []session.Verdict `json:"dead"`
	Alive     []session.Verdict `json:"alive"`
	Unchecked []session.Verdict `json:"unchecked"`
	Session   *sessionJSON      `json:"session"`
	Receipts  []session.Receipt `json:"receipts"`
	Notes     []string          `json:"notes"`
}

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func moment(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	t = t.UTC().Truncate(time.Second)
	return &t
}

// array prints as [] when it is empty.
func array[T any](list []T) []T { return append([]T{}, list...) }

func encodeSession(s *session.Session, a *session.Standing) sessionJSON {
	out := sessionJSON{
		ID: s.ID, Account: s.Account, Protocol: a.Protocol, Network: a.Network, Key: s.Key, Label: s.Label,
		State: s.State, Reason: orNull(s.Reason), ExpiresAt: moment(s.ExpiresAt), RemindAt: moment(s.RemindAt), ReadAt: moment(s.ReadAt),
		Local: s.Local, New: s.New, Returned: s.Returned, RevokeRequested: s.RevokeRequested,
		Root: s.Root, Permanent: s.Permanent, Warnings: array(s.Warnings),
		Permissions: []permissionJSON{}, Allowances: []allowanceJSON{}, Cap: orNull(s.Cap), Funds: orNull(s.Funds),
		Underway: orNull(s.Underway), Link: orNull(s.Link), Details: array(s.Details),
	}
	for _, al := range s.Allowances {
		encoded := allowanceJSON{Asset: al.Asset, Limit: al.Limit}
		if !al.Remainder {
			encoded.Used = &al.Used
		}
		out.Allowances = append(out.Allowances, encoded)
	}
	for _, p := range s.Permissions {
		out.Permissions = append(out.Permissions, permissionJSON{p.Name, moment(p.ExpiresAt), p.Destructive})
	}
	return out
}

func encodeSessionOf(m *session.Manager, s *session.Session) sessionJSON {
	standing, _ := m.Standing(s.Account) // an account removed meanwhile has no protocol to name
	return encodeSession(s, &standing)
}

func encodeAccount(a *session.Standing) accountJSON {
	return accountJSON{
		Name: a.Name, Protocol: a.Protocol, Network: a.Network, Mainnet: a.Mainnet, URL: wire.Redact(a.URL), Owner: a.Owner,
		Signing: show.Signing(a), Complete: a.Complete(), Error: orNull(a.Trouble()), ReadAt: moment(a.ReadAt), Frozen: a.Frozen, Notes: array(a.Notes),
		Former: a.Was != "", Twins: array(a.Twins), Unsettled: array(a.Unsettled),
	}
}

func encodeReport(m *session.Manager, r *session.Report) reportJSON {
	out := reportJSON{
		Summary: r.Summary, Complete: r.Finished(), Alarms: array(r.Alarms), Dead: array(r.Dead), Alive: array(r.Alive),
		Unchecked: array(r.Unchecked), Receipts: array(r.Receipts), Notes: array(r.Notes),
	}
	for _, s := range r.Funded {
		out.Notes = append(out.Notes, show.Sweepable(&s))
	}
	if r.Session != nil {
		s := encodeSessionOf(m, r.Session)
		out.Session = &s
	}
	return out
}

func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
