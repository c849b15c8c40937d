package session

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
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
	return readEach(accounts, func(a *account) error { return m.refresh(ctx, a) })
}

// readEach reads accounts side by side, and returns the failures.
func readEach(accounts []*account, read func(*account) error) map[*account]error {
	failures := make([]error, len(accounts))
	var wg sync.WaitGroup
	for i, a := range accounts {
		wg.Go(func() { failures[i] = read(a) })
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
