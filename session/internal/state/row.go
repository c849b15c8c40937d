package state

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// Row is a session with what only this machine knows about it.
type Row struct {
	provider.Session
	// RevokeSeq is that of the latest order to revoke it when it had ended already.
	RevokeSeq uint64           `json:"revoke_seq,omitempty"`
	Named     string           `json:"named,omitempty"` // our label, shown before the service's
	Asked     provider.Request `json:"asked,omitzero"`  // the terms of a grant made here
	// Touched is the Seq at which it last changed in a way that matters. A
	// listing that began earlier says nothing about it.
	Touched uint64 `json:"touched,omitempty"`
	Dropped bool   `json:"dropped,omitempty"` // see Drop
	// Unrevoked is why its latest revocation failed, until the key ends.
	Unrevoked string `json:"unrevoked,omitempty"`
	// Unclaimed is read only from version 1.
	Unclaimed *struct {
		Operation, Terms string
		At               time.Time
	} `json:"unclaimed,omitempty"`
}

// grantKey is what makes two rows of one account the same session.
type grantKey struct{ key, slot string }

func keyOf(s *provider.Session) grantKey { return grantKey{strings.ToLower(s.Key), s.Slot} }

func (r *Row) grantKey() grantKey { return keyOf(&r.Session) }

// Row finds a row by its id. It is nil, and the records blank, if there is none.
func (st *State) Row(id string) (*Records, *Row) {
	for _, b := range st.Accounts {
		if i := slices.IndexFunc(b.Rows, func(r *Row) bool { return r.ID == id }); i >= 0 {
			return b, b.Rows[i]
		}
	}
	return &Records{}, nil
}

// Admit returns the row for s, and adds one if there is none.
func (st *State) Admit(b *Records, s provider.Session) (r *Row, fresh bool) {
	if i := slices.IndexFunc(b.Rows, func(r *Row) bool { return r.grantKey() == keyOf(&s) }); i >= 0 {
		return b.Rows[i], false
	}
	return st.ids().add(b, s), true
}

type ids map[string]bool

func (st *State) ids() ids {
	taken := ids{}
	for _, b := range st.Accounts {
		for _, r := range b.Rows {
			taken[r.ID] = true
		}
	}
	return taken
}

// add gives a new row the shortest free id, of at least six digits.
func (taken ids) add(b *Records, s provider.Session) *Row {
	sum, n := Digest(b.Account.Name, keyOf(&s).key, s.Slot), 6
	for ; taken[sum[:n]]; n++ {
		if n == len(sum) {
			sum += Digest(sum)
		}
	}
	s.ID, taken[sum[:n]] = sum[:n], true
	b.Rows = append(b.Rows, &Row{Session: s})
	return b.Rows[len(b.Rows)-1]
}

// readLag is how long a service's reads may trail what it has carried out.
const readLag = 2 * time.Minute

// evidence is all that bears on a row's state at one moment.
type evidence struct {
	ops []*journal.Operation // the journal's, on this key
	// read says that a listing is at hand. listed is nil if it leaves the key out.
	read   bool
	listed *provider.Session
	gap    string
	// displacer is a grant that pushes the key out.
	displacer *journal.Operation
	// revivable says that a cancellation could still register it.
	revivable bool
	// refusal is why the grant that made the row has just failed.
	refusal string
}

// decide is the one place where a row's state changes.
func (r *Row) decide(e evidence, now time.Time) {
	live, now := r.State != "" && r.State.Live(), now.UTC()
	switch {
	case e.listed != nil && e.listed.State.Live():
		r.take(e.listed, now)
	case e.revivable, slices.ContainsFunc(e.ops, (*journal.Operation).Empowers):
		if e.read || !live {
			r.State, r.Reason = provider.Pending, "the service does not accept it, but a signed request for it could still land"
		}
	case slices.ContainsFunc(e.ops, func(op *journal.Operation) bool { return e.mayHide(op, now) }):
		if e.read {
			r.State, r.Reason = provider.Unknown, "the service took the request but does not list the key yet"
		}
	case !e.read:
		if e.refusal != "" && r.State == provider.Pending {
			r.State, r.Reason, r.ReadAt = provider.Revoked, "never granted: "+e.refusal, now
		}
	case e.listed != nil:
		r.take(e.listed, now)
	case !live:
	case e.gap != "":
		r.State, r.Reason = provider.Unknown, "missing from an incomplete listing: "+e.gap
	case !e.revoked() && !r.ExpiresAt.IsZero() && !r.ExpiresAt.After(now):
		r.State, r.Reason, r.ReadAt = provider.Expired, "past its expiry, and no longer listed by the service", now
	default:
		r.State, r.Reason, r.ReadAt = provider.Revoked, "no longer listed by the service", now
	}
	if !r.State.Live() {
		r.Unrevoked = ""
	}
	if e.displacer != nil && live && r.State == provider.Revoked {
		r.Reason = "replaced or evicted by the grant of " + e.displacer.Target()
	}
}

func (e evidence) revoked() bool {
	return slices.ContainsFunc(e.ops, func(op *journal.Operation) bool {
		return op.Action == provider.ActRevoke && len(op.Permissions) == 0 && !op.Open()
	})
}

// mayHide reports whether a listing in which the key is dead could be older than
// a grant or extension that went through.
func (e evidence) mayHide(op *journal.Operation, now time.Time) bool {
	shows := e.listed != nil && (op.Fresh || e.listed.State == provider.Expired && reaches(e.listed, op))
	return op.Gives() && op.Failure("") == "" && now.Sub(op.Finished) < readLag && !shows && !op.Void && !e.revoked() && e.displacer == nil
}

// reaches reports whether a key lasts as long as op would have it.
func reaches(s *provider.Session, op *journal.Operation) bool {
	return s.ExpiresAt.IsZero() || s.ExpiresAt.After(op.Expires.Add(-5*time.Second))
}

// take replaces the provider's part of the row.
func (r *Row) take(s *provider.Session, now time.Time) {
	old := r.Session
	r.Session = *s
	r.ID, r.Here, r.New, r.RemindAt, r.ReadAt, r.CreatedAt = old.ID, old.Here, old.New, old.RemindAt, now, cmp.Or(s.CreatedAt, old.CreatedAt)
}

// Lacks reports whether a key has none of these permissions. With none named it
// asks whether the whole key is dead.
func Lacks(s *provider.Session, permissions []string, now time.Time) bool {
	if !s.State.Live() || s.State == provider.Unknown || s.State == provider.Pending || len(permissions) == 0 {
		return !s.State.Live()
	}
	return !slices.ContainsFunc(s.Permissions, func(p provider.Permission) bool {
		return slices.Contains(permissions, p.Name) && (p.ExpiresAt.IsZero() || p.ExpiresAt.After(now))
	})
}

// Doubt says why an account's rows cannot be confirmed now.
type Doubt struct {
	Why string
	// Former says that they never will be, so our own clock has to end a key,
	// once Linger has passed as well.
	Former bool
	Linger time.Duration
	// Dropped asks also for the rows that the user has dropped.
	Dropped bool
}

// Sessions returns an account's rows as the user should see them, under its name.
func (st *State) Sessions(key, account string, d Doubt, now time.Time) []provider.Session {
	ops, list := st.byTarget(), make([]provider.Session, 0, len(st.Records(key).Rows))
	for _, r := range st.Records(key).Rows {
		if r.Dropped && d.Former && !d.Dropped {
			continue
		}
		list = append(list, r.Session)
		s := &list[len(list)-1]
		s.Account, s.Local, s.Label = account, st.Item(r.Key) != "", cmp.Or(r.Named, r.Label)
		for _, op := range ops[r.ID] {
			s.Underway, s.Revoking = string(op.Action)+": "+op.Stage(), s.Revoking || op.Action == provider.ActRevoke && op.Open()
		}
		switch {
		case d.Why == "" || !s.State.Live() || s.State == provider.Pending && s.Underway != "":
		case d.Former && !s.ExpiresAt.IsZero() && now.After(s.ExpiresAt.Add(d.Linger+readLag)) && !slices.ContainsFunc(ops[r.ID], (*journal.Operation).Gives):
			s.State, s.Reason = provider.Expired, "past its expiry by this machine's clock; its account is no longer read"
		case s.ReadAt.IsZero():
			s.State, s.Reason = provider.Unknown, "the account cannot be read: "+d.Why
		default:
			s.State, s.Reason = provider.Unknown, fmt.Sprintf("%s when last read, %s ago; the account cannot be read now: %s", s.State, text.Span(now.Sub(s.ReadAt)), d.Why)
		}
		if r.Unrevoked != "" && s.State.Live() && !s.Revoking {
			s.Warnings = append([]string{"Revocation failed: " + r.Unrevoked}, s.Warnings...)
		}
		if s.Overdue(now) {
			s.Warnings = append(slices.Clip(s.Warnings), "Overdue: its reminder has passed, and it works until it is revoked")
		}
	}
	return list
}
