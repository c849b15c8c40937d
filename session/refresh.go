package session

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/text"
)

// Refresh reads the named accounts, or all, side by side. It first gives each
// unsettled operation another try. An account's failure is in its Standing; the
// error is for an unknown name or an ended context.
func (m *Manager) Refresh(ctx context.Context, names ...string) error {
	accounts, err := m.some(names)
	if err != nil {
		return err
	}
	m.refreshAll(ctx, accounts)
	return ctx.Err()
}

// Poll is a Refresh that nobody asked for: it repeats no declined prompt.
func (m *Manager) Poll(ctx context.Context, name string) error {
	return m.Refresh(context.WithValue(ctx, unaskedKey{}, true), name)
}

func (m *Manager) refreshAll(ctx context.Context, accounts []*account) map[*account]error {
	failures := make([]error, len(accounts))
	var wg sync.WaitGroup
	for i, a := range accounts {
		wg.Go(func() { failures[i] = m.refresh(ctx, a) })
	}
	wg.Wait()
	failed := map[*account]error{}
	for i, err := range failures {
		if err != nil {
			failed[accounts[i]] = err
		}
	}
	return failed
}

func (m *Manager) refresh(ctx context.Context, a *account) error {
	if a.err != nil {
		return a.err
	}
	select {
	case a.reading <- struct{}{}:
		defer func() { <-a.reading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	m.adopt(a)
	if !m.options.ReadOnly {
		m.settle(ctx, a)
	}

	query := Query{Suspects: a.env.suspects()}
	var began uint64
	m.store.view(func(st *state) {
		began = st.Seq
		for _, r := range st.book(a.book).Rows {
			query.Known = append(query.Known, r.known(st, a))
		}
	})
	listing, err := a.provider.List(ctx, query)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil {
		err = a.cleanListing(&listing)
	}
	err = a.said(err)
	m.store.note(func(st *state) {
		b := st.openBook(a.book)
		a.env.fileMemo(b)
		switch {
		case began < b.ReadSeq && b.Error == "": // a later reading has overtaken this one
		case err != nil:
			b.Error = err.Error()
		case began >= b.ReadSeq:
			newMerge(st, a, began, time.Now()).apply(listing)
		}
	})
	return err
}

// adopt gives a renamed or re-added account the records that it had before.
func (m *Manager) adopt(a *account) {
	_, identity, _ := strings.Cut(a.book, "/")
	accounts := m.all()
	orphan := func(st *state) string {
		for name := range st.Books {
			if st.Books[a.book] == nil && strings.HasSuffix(name, "/"+identity) &&
				!slices.ContainsFunc(accounts, func(other *account) bool { return accountOf(name) == other.Name }) {
				return name
			}
		}
		return ""
	}
	var found bool
	m.store.view(func(st *state) { found = orphan(st) != "" })
	if !found {
		return
	}
	m.store.note(func(st *state) {
		if name := orphan(st); name != "" {
			st.Books[a.book] = st.Books[name]
			delete(st.Books, name)
			for _, op := range st.Journal {
				if op.Book == name {
					op.Book = a.book
				}
			}
		}
	})
}

func clean(s string) string { return text.Clean(s) }

// lastMoment is the latest time that JSON can hold in every zone.
var lastMoment = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

func cleanTime(t time.Time) time.Time {
	switch {
	case t.After(lastMoment):
		return lastMoment
	case t.Year() < 1:
		return time.Time{}
	}
	return t.UTC()
}

func mapped[T any](list []T, change func(T) T) []T {
	list = slices.Clone(list)
	for i, item := range list {
		list[i] = change(item)
	}
	return list
}

// cleanListing makes all that a service sent safe to store and to show.
func (a *account) cleanListing(l *Listing) error {
	l.Gap, l.Notes = a.say(l.Gap), mapped(l.Notes, a.say)
	l.Sessions = slices.Clone(l.Sessions)
	for i := range l.Sessions {
		s := &l.Sessions[i]
		for _, field := range []*string{&s.Key, &s.Label, &s.Reason, &s.Cap, &s.Irrevocable, &s.Funds, &s.Link} {
			*field = clean(*field)
		}
		if !slices.Contains([]State{Pending, Active, Lingering, Suspended, Expired, Revoked}, s.State) {
			s.State = Unknown
		}
		s.CreatedAt, s.ExpiresAt = cleanTime(s.CreatedAt), cleanTime(s.ExpiresAt)
		s.Warnings = mapped(s.Warnings, clean)
		s.Details = mapped(s.Details, func(d Detail) Detail { return Detail{clean(d.Name), clean(d.Value)} })
		s.Permissions = mapped(s.Permissions, func(p Permission) Permission {
			return Permission{clean(p.Name), cleanTime(p.ExpiresAt), p.Destructive}
		})
		s.Allowances = mapped(s.Allowances, func(al Allowance) Allowance { return Allowance{clean(al.Asset), al.Limit, al.Used} })
		for _, al := range slices.Concat(s.Allowances, s.Terms.Allow) {
			// Spelling out 1e999999999 would take all memory.
			const widest = 200
			if max(al.Limit.Exponent(), -al.Limit.Exponent(), al.Used.Exponent(), -al.Used.Exponent()) > widest {
				return errors.New("the service listed an amount that no asset has; check the URL")
			}
		}
	}
	return nil
}
