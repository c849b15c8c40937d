package session

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// Refresh reads the named accounts, or all, side by side. It learns the fate of
// unsettled operations, and of those it sends only revocations and freezes. An
// account's failure is in its Standing; the error is for an unknown name or an
// ended context.
func (m *Manager) Refresh(ctx context.Context, names ...string) error {
	accounts, err := m.some(names)
	if err != nil {
		return err
	}
	refreshAll(ctx, accounts)
	return ctx.Err()
}

// LogIn is a Refresh that a revocation waits for.
func (m *Manager) LogIn(ctx context.Context, names ...string) error {
	return m.Refresh(urgently(ctx), names...)
}

// Poll is a Refresh that nobody asked for; see Unasked.
func (m *Manager) Poll(ctx context.Context, name string) error {
	return m.Refresh(prompt.Unasked(ctx), name)
}

// reading is how a refresh went. whole says that it left no gap, and afresh that
// it was a revocation's search, begun after its submissions.
type reading struct {
	err           error
	whole, afresh bool
}

type readings map[*account]reading

func (a *account) reading(err error) reading {
	standing := a.standing()
	return reading{err: err, whole: err == nil && standing.Complete()}
}

func refreshAll(ctx context.Context, accounts []*account) readings {
	return readEach(accounts, func(a *account) error { return a.refresh(ctx) })
}

func readEach(accounts []*account, read func(*account) error) readings {
	return readingsOf(accounts, func(a *account) reading { return a.reading(read(a)) })
}

func readingsOf(accounts []*account, read func(*account) reading) readings {
	results, all := make([]reading, len(accounts)), readings{}
	each(accounts, func(i int, a *account) { results[i] = read(a) })
	for i, a := range accounts {
		all[a] = results[i]
	}
	return all
}

type (
	urgentKey struct{}
	afreshKey struct{}
)

// searchEvery is how long listings may go by a checkpoint.
const searchEvery = 15 * time.Minute

// afresh marks a reading that trusts no checkpoint.
func afresh(ctx context.Context) context.Context { return context.WithValue(ctx, afreshKey{}, true) }

// urgently marks a reading that a revocation waits for: it makes no long search,
// and carries nothing else on.
func urgently(ctx context.Context) context.Context { return context.WithValue(ctx, urgentKey{}, true) }

func (a *account) refresh(ctx context.Context) (err error) {
	if a.err != nil {
		return a.err
	}
	// Records that moved, or a revocation that went through, call for another look.
	for n, again := 0, true; again && n < tries; n++ {
		a.observe(ctx)
		if again, err = a.list(ctx); err == nil && !again && ctx.Value(urgentKey{}) == nil {
			again = a.carryOn(ctx)
		}
	}
	return err
}

// observe learns what has become of the operations that no command is following.
func (a *account) observe(ctx context.Context) {
	each(a.unsettled(), func(_ int, op *journal.Operation) {
		switch {
		case a.m.running(op) && !op.Cancelled:
		case op.Gives() && op.More:
			a.m.store.Note(func(st *state.State) {
				if now := st.Operation(op.ID); now != nil && now.More {
					st.Abandon(op.ID, "its run ended before the step that grants")
				}
			})
		default:
			_, _ = a.ask(ctx, op, journal.Observe) // the journal has any failure
		}
	})
}

// carryOn sends what any later run may send, and reports whether some of it ended.
func (a *account) carryOn(ctx context.Context) (ended bool) {
	by := journal.Listing
	if a.m.options.ReadOnly || a.m.options.DryRun {
		by = journal.Looker
	}
	for _, op := range a.unsettled() {
		if op.Next(by, a.m.now()) == journal.Send && !a.m.running(op) {
			_, _ = a.ask(prompt.Unasked(ctx), op, journal.Send) // a failure must not starve the next
			ended = ended || !op.Open()
		}
	}
	return ended
}

// list merges one listing, unless it shows that the account's records are others.
func (a *account) list(ctx context.Context) (moved bool, err error) {
	m, query := a.m, Query{Suspects: a.env.suspected(), Brief: ctx.Value(urgentKey{}) != nil}
	var vetted bool
	began := state.View(m.store, func(st *state.State) uint64 {
		b := st.Records(a.recordsKey())
		due := !b.SearchedAt.IsZero() && m.now().Sub(b.SearchedAt).Abs() > searchEvery
		vetted = b.Vetted
		query.Afresh = !query.Brief && (due || ctx.Value(afreshKey{}) != nil)
		for _, r := range b.Rows {
			s := r.Session
			s.Account, s.Local = a.Name, st.Item(r.Key) != ""
			query.Known = append(query.Known, s)
		}
		return st.Seq
	})
	listing, err := a.provider.List(ctx, query)
	// The id of something else has no keys, which must not pass for its owner's having none.
	if err == nil && !vetted && len(listing.Sessions)+len(query.Known) == 0 && a.OwnerKey+a.Keystore == "" {
		vetted, err = a.vetOwner(ctx)
	}
	if ctx.Err() != nil || errors.Is(err, prompt.ErrPutOff) {
		return false, cmp.Or(ctx.Err(), prompt.ErrPutOff)
	}
	if err == nil {
		err = a.cleanListing(&listing)
	}
	var origins []state.Origin
	for _, other := range m.configured() {
		origins = append(origins, other.origin)
	}
	m.store.Note(func(st *state.State) {
		if err == nil && listing.Place != "" {
			listing.Place = state.Digest(a.Protocol, listing.Place)
			_, former := st.Assign(origins)
			moved = st.Relocate(a.recordsKey(), listing.Place, a.origin, former)
		}
		b := st.Open(a.recordsKey(), a.origin)
		if memo := a.env.swapMemo(nil); json.Valid(memo) && !moved {
			b.Memo, b.MemoFor = memo, a.settingsDigest()
		}
		switch {
		case moved:
			b.Error = "its records have just moved; list it again"
		case err == nil:
			if b.Account.URL = a.origin.URL; query.Afresh || b.SearchedAt.IsZero() {
				b.SearchedAt = m.now().UTC()
			}
			b.Vetted = vetted
			st.Merge(b, listing, began, m.now())
		case began >= b.ReadSeq || b.Error != "": // or else a later reading has overtaken this one
			b.Error = a.say(err.Error())
		}
	})
	if moved {
		_ = m.reload() // Snapshot tells of a fault
	}
	return moved, a.said(err)
}

// readBack lists an account until shown says that it bears a change out.
func (a *account) readBack(ctx context.Context, shown func() bool) error {
	for attempt := 1; ; attempt++ {
		err := a.refresh(ctx)
		if err == nil && shown() || attempt == tries || ctx.Err() != nil {
			return err
		}
		if err := wire.Pause(ctx, time.Duration(attempt)*time.Second); err != nil {
			return err
		}
	}
}
