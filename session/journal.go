package session

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"time"
)

// operation is a signed submission, from before it is first sent until a
// listing has borne it out.
type operation struct {
	ID      string `json:"id"`
	Book    string `json:"book"` // of the account that submits it
	Action  Action `json:"action"`
	Summary string `json:"summary,omitempty"` // for the history
	// Targets are the ids of the keys that still wait on it.
	Targets     []string `json:"targets,omitempty"`
	Permissions []string `json:"permissions,omitempty"` // of a partial revocation
	Displaces   []string `json:"displaces,omitempty"`
	Fresh       bool     `json:"fresh,omitempty"`  // it grants a key never seen before
	Issued      bool     `json:"issued,omitempty"` // see Plan.Issued
	// More says that the plan had further steps after this one.
	More bool `json:"more,omitempty"`

	Envelope Envelope  `json:"envelope"`
	Status   Status    `json:"status,omitempty"` // empty until the service answers
	Detail   string    `json:"detail,omitempty"`
	Error    string    `json:"error,omitempty"` // of the latest attempt
	Receipts []Receipt `json:"receipts,omitempty"`
	Started  time.Time `json:"started"`
	Finished time.Time `json:"finished,omitzero"`

	retired map[string]bool // targets that prune has yet to drop
}

func (op *operation) open() bool { return op.Status != Done && op.Status != Refused }

// stage says how far the operation is, for a row that waits on it.
func (op *operation) stage() string {
	switch {
	case op.Error != "":
		return "no answer yet: " + op.Error
	case op.Status == Done:
		return "carried out; reading it back"
	}
	return cmp.Or(op.Detail, "submitted")
}

func (op *operation) receiptsOf(key string) (own []Receipt) {
	for _, r := range op.Receipts {
		if r.Key == "" || strings.EqualFold(r.Key, key) {
			own = append(own, r)
		}
	}
	return own
}

func (op *operation) failureOf(key string) string {
	for _, r := range op.receiptsOf(key) {
		if r.Failure != "" {
			return r.Failure
		}
	}
	return ""
}

func (st *state) operation(id string) *operation {
	if i := slices.IndexFunc(st.Journal, func(op *operation) bool { return op.ID == id }); i >= 0 {
		return st.Journal[i]
	}
	return nil
}

func (st *state) byTarget() map[string][]*operation {
	ops := map[string][]*operation{}
	for _, op := range st.Journal {
		for _, id := range op.Targets {
			ops[id] = append(ops[id], op)
		}
	}
	return ops
}

// enter writes a copy of op to the journal, in place of an earlier one.
func (st *state) enter(op operation) {
	op.Targets = slices.Clone(op.Targets)
	st.Journal = append(slices.DeleteFunc(st.Journal, func(old *operation) bool { return old.ID == op.ID }), &op)
	st.touch(&op)
}

func (st *state) touch(op *operation) {
	rows := st.rows()
	for _, id := range op.Targets {
		if r := rows[id]; r != nil {
			r.Touched = st.Seq
		}
	}
}

// retire moves one target to the history; prune then takes it off the journal.
func (st *state) retire(op *operation, account string, r *row, failure string) {
	if op.retired == nil {
		op.retired = map[string]bool{}
	}
	op.retired[r.ID] = true
	st.record(account, r, Event{What: string(op.Action), Detail: op.Summary, Failure: failure, Receipts: op.receiptsOf(r.Key)})
}

// prune drops the retired targets, and the operations that this leaves with none.
func (st *state) prune() {
	st.Journal = slices.DeleteFunc(st.Journal, func(op *operation) bool {
		retired := op.retired
		op.Targets, op.retired = slices.DeleteFunc(op.Targets, func(id string) bool { return retired[id] }), nil
		return len(retired) > 0 && len(op.Targets) == 0
	})
}

// close retires all that is left of an operation.
func (st *state) close(op *operation, failure func(key string) string) {
	if len(op.Targets) == 0 {
		st.record(accountOf(op.Book), nil, Event{What: string(op.Action), Detail: op.Summary, Failure: failure(""), Receipts: op.Receipts})
	}
	targets := map[string]bool{}
	for _, id := range op.Targets {
		targets[id] = true
	}
	for name, b := range st.Books {
		for _, r := range b.Rows {
			if targets[r.ID] {
				st.retire(op, accountOf(name), r, failure(r.Key))
			}
		}
	}
	st.Journal = slices.DeleteFunc(st.Journal, func(other *operation) bool { return other == op })
}

func accountOf(book string) string {
	account, _, _ := strings.Cut(book, "/")
	return account
}

// advance records a service's answer. It never reopens a finished operation.
func (st *state) advance(answered operation) {
	op := st.operation(answered.ID)
	if op == nil || !op.open() {
		return
	}
	op.Envelope, op.Status, op.Detail, op.Error, op.Receipts = answered.Envelope, answered.Status, answered.Detail, answered.Error, answered.Receipts
	if op.open() {
		return
	}
	op.Finished = time.Now().UTC()
	st.touch(op)
	switch {
	case op.Status == Refused:
		for _, id := range op.Targets {
			if r := st.book(op.Book).row(id); r != nil && op.Action == ActGrant && r.State == Pending {
				r.State, r.Reason, r.ReadAt, r.Unclaimed = Revoked, "never granted: "+op.Detail, op.Finished, nil
			}
		}
		st.close(op, func(string) string { return op.Detail })
	case op.Action != ActGrant && op.Action != ActRevoke, len(op.Targets) == 0:
		st.close(op, op.failureOf)
	}
}

// attend marks an operation as looked after by this goroutine, so that no
// refresh submits it meanwhile. A crash lifts the mark.
func (m *Manager) attend(ctx context.Context, id string) (leave func(), attended bool) {
	home, name := m.options.Home, "operation-"+id
	unlock, err := home.lock(ctx, name, 0)
	if err != nil {
		// Where no lock can be made at all, a repeated Submit is still safe.
		return func() {}, !errors.Is(err, errBusy)
	}
	return func() {
		unlock()
		_ = os.Remove(home.lockFile(name))
	}, true
}

// openOperations copies the unfinished operations that an account submitted.
func (m *Manager) openOperations(a *account) (ops []operation) {
	m.store.view(func(st *state) {
		for _, op := range st.Journal {
			if op.Book == a.book && op.open() {
				ops = append(ops, op.copy())
			}
		}
	})
	return ops
}

func (op *operation) copy() operation {
	c := *op
	c.Targets = slices.Clone(op.Targets)
	return c
}

// settle gives each operation that nobody is looking after one more try.
func (m *Manager) settle(ctx context.Context, a *account) {
	for _, op := range m.openOperations(a) {
		leave, attended := m.attend(ctx, op.ID)
		if !attended {
			continue
		}
		_, err := m.submit(ctx, a, &op)
		leave()
		if err != nil {
			return // the endpoint is failing; the journal has the cause
		}
	}
}
