// Package board prepares a snapshot for display. Everything that takes a pass over all
// keys or all events is worked out here, away from the goroutine that answers key
// presses. A Board is not changed once it is loaded.
package board

import (
	"slices"
	"time"

	"mayfly/internal/show"
	"mayfly/session"
)

// Board is a snapshot with its rows sorted, indexed and counted.
type Board struct {
	session.Snapshot
	Rows []*Row
	// LiveKeys counts the rows that are live.
	LiveKeys int
	// IncompleteAccounts counts the accounts that may have keys which Rows lacks.
	IncompleteAccounts int
	// Unsettled are the signed operations whose outcome is not known.
	Unsettled []show.AccountOperation
	// NotRevoked are the keys whose revocation was ordered, with nothing signed for it.
	NotRevoked []*Row
	// History is newest first.
	History []session.Event
	// HistoryNameWidth is the length of the longest account name in History.
	HistoryNameWidth int

	rowByID     map[string]*Row
	eventsByKey map[string][]*session.Event
	// nextExpiry has, for each account, the first expiry since it was read, in the local clock.
	nextExpiry map[string]time.Time
}

// Load reads what the manager knows now. It asks no service.
func Load(manager *session.Manager, order Order) *Board {
	snapshot := manager.Snapshot()
	history, _ := manager.History() // The snapshot has the same fault as its Problem.
	return New(snapshot, history, order)
}

// New prepares a snapshot and a history that is newest first.
func New(snapshot session.Snapshot, history []session.Event, order Order) *Board {
	b := &Board{
		Snapshot:         snapshot,
		Rows:             make([]*Row, 0, len(snapshot.Sessions)),
		Unsettled:        show.UnsettledOf(snapshot.Accounts),
		History:          history,
		HistoryNameWidth: LongestAccountName(history),
		rowByID:          make(map[string]*Row, len(snapshot.Sessions)),
		eventsByKey:      map[string][]*session.Event{},
		nextExpiry:       map[string]time.Time{},
	}
	accountByName := map[string]*session.Standing{}
	for i := range b.Accounts {
		account := &b.Accounts[i]
		accountByName[account.Name] = account
		if !account.Complete() {
			b.IncompleteAccounts++
		}
	}
	for i := range b.Sessions {
		key := &b.Sessions[i]
		b.add(NewRow(key, accountByName[key.Account]))
	}
	for i := range history {
		event := &history[i]
		b.eventsByKey[event.ID] = append(b.eventsByKey[event.ID], event)
	}
	order.sort(b.Rows)
	return b
}

func (b *Board) add(row *Row) {
	b.Rows = append(b.Rows, row)
	b.rowByID[row.ID] = row
	if !row.IsLive {
		return
	}
	b.LiveKeys++
	if row.Own {
		return
	}
	if row.NotRevoked() {
		b.NotRevoked = append(b.NotRevoked, row)
	}
	expiry := row.ExpiresAt.Add(-row.ClockOffset)
	earliest, known := b.nextExpiry[row.Account]
	if expiry.After(row.Standing.ReadAt) && (!known || expiry.Before(earliest)) {
		b.nextExpiry[row.Account] = expiry
	}
}

// LongestAccountName returns the length of the longest account name in some events.
func LongestAccountName(events []session.Event) int {
	longest := 0
	for i := range events {
		longest = max(longest, len(events[i].Account))
	}
	return longest
}

// Row returns the row of the key with an id, or nil.
func (b *Board) Row(id string) *Row { return b.rowByID[id] }

// EventsOf returns the history of the key with an id, newest first.
func (b *Board) EventsOf(id string) []*session.Event { return b.eventsByKey[id] }

// NextExpiry returns the first expiry of an account's live keys since the account was
// read, in the local clock. It is zero if there is none.
func (b *Board) NextExpiry(account string) time.Time { return b.nextExpiry[account] }

// AccountIndex returns the position of an account in Accounts, or -1.
func (b *Board) AccountIndex(name string) int {
	for i := range b.Accounts {
		if b.Accounts[i].Name == name {
			return i
		}
	}
	return -1
}

// Account returns the account with a name, or nil.
func (b *Board) Account(name string) *session.Standing {
	if i := b.AccountIndex(name); i >= 0 {
		return &b.Accounts[i]
	}
	return nil
}

// CurrentName returns the name that an account of an earlier board has on this one. It
// is empty if the account has been removed.
func (b *Board) CurrentName(earlier *session.Standing) string {
	for i := range b.Accounts {
		if account := &b.Accounts[i]; account.ID == earlier.ID && account.Was == "" {
			return account.Name
		}
	}
	return ""
}

// LiveKeysOf counts the live keys of an account, including those listed under a twin.
func (b *Board) LiveKeysOf(account *session.Standing) int {
	count := 0
	for _, row := range b.Rows {
		if row.IsLive && account.Has(row.Session) {
			count++
		}
	}
	return count
}

// Operation returns the unsettled operation with an id, or nil.
func (b *Board) Operation(id string) *show.AccountOperation {
	at := slices.IndexFunc(b.Unsettled, func(op show.AccountOperation) bool { return op.ID == id })
	if at < 0 {
		return nil
	}
	return &b.Unsettled[at]
}
