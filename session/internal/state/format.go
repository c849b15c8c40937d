package state

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// currentVersion is the format that is written. A release that knows only version
// 1 must not open it, because it would send operations that were cancelled.
const currentVersion = 2

// startOverAdvice is the way out when the file cannot be used.
var startOverAdvice = advice.Sprintf("move it away and %s", advice.Run(advice.RescanKeyring))

var (
	errNewerVersion = errors.New("a newer Mayfly wrote it; upgrade this one")
	errDamaged      = advice.Errorf("it is damaged; restore a backup, or %s", startOverAdvice)
)

// decode parses the file and upgrades it to the current version.
func decode(raw []byte) (*State, error) {
	if !fitsInMemory(raw) {
		return nil, errDamaged
	}
	st := newState()
	st.Version = 0
	err := json.Unmarshal(raw, st)
	if st.Version > currentVersion {
		return nil, errNewerVersion
	}
	if err != nil || !st.wellFormed() {
		return nil, errDamaged
	}
	if st.Version == 1 {
		st.upgradeVersion1()
	}
	st.addMissingRevokeRequests()
	st.raiseSeqPastMarks()
	return st, nil
}

// wellFormed reports whether the file had a version, and no null in place of a
// map or an element.
func (st *State) wellFormed() bool {
	if st.Version <= 0 || st.SessionItems == nil || st.Accounts == nil || st.Heights == nil {
		return false
	}
	if slices.Contains(st.Journal, nil) || slices.Contains(st.Unreported, nil) {
		return false
	}
	for _, records := range st.Accounts {
		if records == nil || slices.Contains(records.Rows, nil) {
			return false
		}
	}
	return true
}

// addMissingRevokeRequests gives a RevokeRequest to each key whose revocation was signed,
// or failed, under a release that did not record the order itself.
func (st *State) addMissingRevokeRequests() {
	for _, records := range st.Accounts {
		for _, row := range records.Rows {
			if row.RevokeFailure != "" && row.RevokeRequest == nil {
				row.RequestRevocation(nil, row.ReadAt)
			}
		}
	}
	for _, op := range st.Journal {
		if op.Action == provider.ActRevoke && op.IsOpen() {
			st.forEachTarget(op, func(_ *Records, row *Row) { row.RequestRevocation(op.Permissions, op.SignedAt) })
		}
	}
}

// raiseSeqPastMarks repairs a file in which an earlier release stored sequence numbers
// from a file that it had replaced. Every listing would count as older than those.
func (st *State) raiseSeqPastMarks() {
	for _, records := range st.Accounts {
		st.Seq = max(st.Seq, records.ReadSeq, records.RowsSeq, records.RevokeAllSeq, records.FreezeSeq)
		for _, row := range records.Rows {
			st.Seq = max(st.Seq, row.ChangedSeq, row.RevokeSeq)
		}
	}
}

// version1Grant is how version 1 marked, on its row, a grant that the user had not
// been told about.
type version1Grant struct {
	Operation string
	// Terms is the digest of the command.
	Terms string
	At    time.Time
}

// Version1Digest is the command digest of an operation from version 1, which knew
// most operations only by their summary and their key.
func Version1Digest(summary, target string) string {
	return Digest(strings.ToLower(summary), target)
}

// upgradeVersion1 adds what version 1 lacked: command digests on operations, and
// the account's name and identity inside its records.
func (st *State) upgradeVersion1() {
	st.Version = currentVersion
	for _, op := range st.Journal {
		op.Pays = op.Action == provider.ActSpend || op.Action == provider.ActSweep
		op.CommandDigests = []string{Version1Digest(op.Summary, op.Target())}
	}
	for recordsKey, records := range st.Accounts {
		records.Account.Name, records.Account.Identity, _ = strings.Cut(recordsKey, "/")
		for _, row := range records.Rows {
			if row.Version1Grant != nil {
				st.upgradeVersion1Grant(recordsKey, row)
			}
		}
	}
}

// upgradeVersion1Grant moves an unreported grant from its row to its operation.
func (st *State) upgradeVersion1Grant(recordsKey string, row *Row) {
	grant := row.Version1Grant
	row.Version1Grant = nil

	op := st.Operation(grant.Operation)
	if op == nil {
		op = &journal.Operation{
			ID:       grant.Operation,
			KeySet:   recordsKey,
			Action:   provider.ActGrant,
			Targets:  []string{row.ID},
			SignedAt: grant.At,
			Result:   journal.Result{Status: provider.Done, FinishedAt: grant.At},
		}
		failed := slices.ContainsFunc(st.History, func(event provider.Event) bool {
			return event.ID == row.ID && event.Failure != "" && event.At.After(grant.At.Add(-time.Second))
		})
		if !failed {
			st.Unreported = append(st.Unreported, op)
		}
	}
	op.CommandDigests = []string{grant.Terms}
	op.Pays = row.Requested.Fund.IsPositive()
	if op.NewKey {
		op.Expires = row.ExpiresAt
	}
}
