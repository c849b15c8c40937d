package state

import (
	"errors"
	"testing"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// oneKey is a state with one account, "a", whose only key is active.
type oneKey struct {
	*State
	row *Row
	now time.Time
}

var (
	liveEntry = provider.Session{Key: "k", State: provider.Active}
	deadEntry = provider.Session{Key: "k", State: provider.Revoked}
)

func newOneKey() *oneKey {
	k := &oneKey{State: newState(), now: time.Now()}
	records := k.ClaimRecords("a", Origin{Name: "a"})
	k.list(liveEntry)
	k.row = records.Rows[0]
	return k
}

// finishListing merges a listing that began at startSeq, as a write of its own.
func (k *oneKey) finishListing(startSeq uint64, listing provider.Listing) {
	k.Seq++
	k.MergeListing("a", listing, nil, startSeq, k.now)
}

// list merges a complete listing during which nothing else happened.
func (k *oneKey) list(entries ...provider.Session) {
	k.finishListing(k.Seq, provider.Listing{Sessions: entries})
}

// sign journals an operation on the key, as a write of its own.
func (k *oneKey) sign(op *journal.Operation) *journal.Operation {
	op.KeySet = "a"
	op.Targets = []string{k.row.ID}
	k.Seq++
	k.AddOperation(op)
	return op
}

// answer stores the service's answer about an operation, as a write of its own.
func (k *oneKey) answer(op *journal.Operation, status provider.Status) {
	after := op.Copy()
	after.ApplyOutcome(provider.Outcome{Status: status}, nil, k.now)
	k.Seq++
	k.SaveResult(op, after)
}

func (k *oneKey) wantState(t *testing.T, want provider.State) {
	t.Helper()
	if k.row.State != want {
		t.Errorf("the key is %s (%s), want %s", k.row.State, k.row.Reason, want)
	}
}

func TestAnOvertakenListingEndsNoKeyAndClearsNoGap(t *testing.T) {
	k := newOneKey()
	slowStart := k.Seq
	k.Seq++
	k.finishListing(k.Seq, provider.Listing{Sessions: []provider.Session{liveEntry}, Gap: "pruned"})
	k.finishListing(slowStart, provider.Listing{})
	k.wantState(t, provider.Active)
	if k.Records("a").Gap == "" {
		t.Error("the later listing's gap is gone")
	}
}

func TestAListingInFlightDoesNotEndAKeyThatCameBackMeanwhile(t *testing.T) {
	k := newOneKey()
	k.list()
	start := k.Seq
	k.finishListing(start, provider.Listing{Sessions: []provider.Session{liveEntry}})
	k.finishListing(start, provider.Listing{})
	k.wantState(t, provider.Active)
}

func TestAKeyThatIsListedBothLiveAndDeadIsLive(t *testing.T) {
	k := newOneKey()
	k.list(liveEntry, deadEntry)
	k.wantState(t, provider.Active)
	k.list(deadEntry, liveEntry)
	k.wantState(t, provider.Active)
}

func TestAKeyIsNotDeadWhileACancellationCouldRegisterIt(t *testing.T) {
	k := newOneKey()
	k.AddOperation(&journal.Operation{ID: "cancel", KeySet: "a", Action: provider.ActCancel, DecoyKey: k.row.ID, Expires: k.now.Add(time.Minute)})
	k.list()
	k.wantState(t, provider.Pending)
	k.now = k.now.Add(2 * time.Minute)
	k.list()
	k.wantState(t, provider.Revoked)
}

func TestARefusedGrantDoesNotEndAKeyThatIsListed(t *testing.T) {
	k := newOneKey()
	grant := k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant, NewKey: true})
	k.answer(grant, provider.Refused)
	k.wantState(t, provider.Active)
}

func TestAnUnsentRevocationIsDroppedOnceItsKeyIsDead(t *testing.T) {
	k := newOneKey()
	revocation := k.sign(&journal.Operation{ID: "revoke", Action: provider.ActRevoke})
	k.answer(revocation, provider.Unsent)
	k.list()
	if k.Operation(revocation.ID) != nil {
		t.Error("it can still be resent, and could then end the key's successor")
	}
}

func TestOnlyACancellationThatWentThroughInvalidatesItsTarget(t *testing.T) {
	for status, want := range map[provider.Status]bool{provider.Waiting: false, provider.Refused: false, provider.Done: true} {
		k := newOneKey()
		grant := k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant})
		cancellation := k.sign(&journal.Operation{ID: "cancel", Action: provider.ActCancel, Cancels: grant.ID})
		k.answer(cancellation, status)
		if got := k.Operation(grant.ID).Invalidated; got != want {
			t.Errorf("after a cancellation that is %s, Invalidated is %v", status, got)
		}
	}
}

func TestARefusalOfOlderBytesDoesNotEndAnOperationThatWasSignedAgain(t *testing.T) {
	k := newOneKey()
	first := k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant, SignedAt: k.now})
	k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant, SignedAt: k.now.Add(time.Minute)})
	k.answer(first, provider.Refused)
	if stored := k.Operation("grant"); stored == nil || !stored.IsOpen() {
		t.Errorf("the journal has %+v", stored)
	}
}

func TestACancelledGrantTakesNoNewSignature(t *testing.T) {
	k := newOneKey()
	grant := k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant})
	k.CancelOperation(grant.ID)
	if err := k.ReplaceOperation(grant); !errors.Is(err, ErrOperationEnded) {
		t.Errorf("got %v", err)
	}
}

func TestAFreezeCancelsNoUnfreezeOfAnotherAccount(t *testing.T) {
	st := newState()
	st.AddOperation(&journal.Operation{ID: "unfreeze", KeySet: "a", Action: provider.ActUnfreeze})
	st.AddOperation(&journal.Operation{ID: "freeze", KeySet: "b", Action: provider.ActFreeze})
	if st.Operation("unfreeze").Cancelled {
		t.Error("it was cancelled")
	}
}

func TestAnUnreportedFundedGrantIsRememberedPastAnExtension(t *testing.T) {
	k := newOneKey()
	grant := k.sign(&journal.Operation{ID: "grant", Action: provider.ActGrant, Pays: true, CommandDigests: []string{"command"}})
	k.answer(grant, provider.Done)
	k.list(liveEntry)
	k.sign(&journal.Operation{ID: "extend", Action: provider.ActExtend})
	if len(k.AwaitingReport()) != 1 {
		t.Error("a retry of the grant would pay again")
	}
}

func TestOfTwoRowsThatDisagreeTheDeadOneDoesNotWin(t *testing.T) {
	kept, _ := mergeDuplicates(&Row{Session: deadEntry}, &Row{Session: liveEntry})
	if kept.State != provider.Unknown {
		t.Errorf("the key is %s", kept.State)
	}
}

func TestAnUnreadKeyExpiresOnlyWhenNothingSpeaksAgainstIt(t *testing.T) {
	for name, c := range map[string]struct {
		configured  bool
		clockOffset time.Duration
		linger      time.Duration
		extending   bool
		expiredFor  time.Duration
		want        provider.State
	}{
		"a removed account":           {expiredFor: time.Hour, want: provider.Expired},
		"an account that is down":     {expiredFor: time.Hour, configured: true, want: provider.Unknown},
		"a slow clock at the service": {expiredFor: time.Hour, clockOffset: -2 * time.Hour, want: provider.Unknown},
		"a fast clock at the service": {expiredFor: -time.Hour, clockOffset: 2 * time.Hour, want: provider.Unknown},
		"keys that linger":            {expiredFor: time.Hour, linger: 2 * time.Hour, want: provider.Unknown},
		"an unsettled extension":      {expiredFor: time.Hour, extending: true, want: provider.Unknown},
	} {
		k := newOneKey()
		k.row.ExpiresAt = k.now.Add(-c.expiredFor)
		k.Records("a").ClockOffset = c.clockOffset
		if c.extending {
			k.sign(&journal.Operation{ID: "extend", Action: provider.ActExtend})
		}
		options := ViewOptions{ReadError: "not read", Former: !c.configured, Linger: c.linger}
		if got := k.Sessions("a", options, k.now)[0].State; got != c.want {
			t.Errorf("with %s, the key is %s, want %s", name, got, c.want)
		}
	}
}

func TestAPermissionIsRevokedOnlyOnTheServicesWord(t *testing.T) {
	now := time.Now()
	lapsed := []provider.Permission{{Name: "write", ExpiresAt: now.Add(-time.Hour)}}
	for state, want := range map[provider.State]bool{
		provider.Active:    true,
		provider.Lingering: false,
		provider.Pending:   false,
		provider.Unknown:   false,
	} {
		key := provider.Session{State: state, Permissions: lapsed}
		if got := IsRevoked(&key, []string{"write"}, now); got != want {
			t.Errorf("for a key that is %s, IsRevoked is %v", state, got)
		}
	}
}
