package revoke

import (
	"context"
	"errors"
	"slices"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// quickRescanLimit is how long a full search may take the place of the read-back.
// It bounds the delay to a key that has appeared meanwhile.
const quickRescanLimit = 4 * time.Second

// readAndPrepare reads the accounts that are not in alreadyRead, and prepares the
// first round. The known keys are revoked before any long search is made.
func (g *group) readAndPrepare(ctx context.Context, alreadyRead account.ReadResults) {
	g.forgetFailures()
	g.promptDeferred = false

	mode := account.Urgent
	if g.revocation.patient {
		mode = account.Rescan
	}
	lists.InParallel(g.activeMembers(), func(_ int, m *member) {
		earlier, ok := alreadyRead[m.configured]
		if ok {
			m.recordRead(earlier.Err)
			m.lastRead.Position = earlier.Position
			m.readByCaller = true
		} else {
			m.recordRead(m.refreshUnlessLeftToTwin(ctx, mode))
		}
		g.revocation.chooseAmongTwins(ctx, m)
	})

	g.prepareRound(ctx)
	if !g.hasWork() && !g.revocation.patient {
		g.searchForMore(ctx)
	}
	for _, m := range g.activeMembers() {
		g.noteDeferredPrompt(m.lastRead.Err)
		m.completeAtStart = m.lastRead.Complete && !m.discoversKeys()
	}
}

// recordRead stores the result of a refresh that has just returned err.
func (m *member) recordRead(err error) {
	m.lastRead = m.ResultOf(err)
	m.readByCaller = false
	m.rescanned = false
}

// discoversKeys reports whether the service cannot list keys, so that they are found
// through an index which may omit some.
func (m *member) discoversKeys() bool {
	return m.Service.Discovery != ""
}

func (g *group) noteDeferredPrompt(err error) {
	if errors.Is(err, prompt.ErrDeferred) {
		g.promptDeferred = true
	}
}

// searchForMore prepares a round for whatever a rescan finds.
func (g *group) searchForMore(ctx context.Context) {
	if g.rescanDoubtful(ctx) {
		g.prepareRound(ctx)
	}
}

// rescanDoubtful rescans the accounts whose last listing had a gap or relied on a
// checkpoint. It reports whether there were any.
func (g *group) rescanDoubtful(ctx context.Context) bool {
	if !g.revocation.scope.coversAccounts() {
		return false
	}
	doubtful := lists.Filter(g.activeMembers(), func(m *member) bool {
		reliedOnCheckpoint := m.discoversKeys() && !m.rescanned
		return m.lastRead.Err == nil && (!m.lastRead.Complete || reliedOnCheckpoint)
	})
	lists.InParallel(doubtful, func(_ int, m *member) { m.recordRead(m.Refresh(ctx, account.Rescan)) })
	return len(doubtful) > 0
}

// readBack lists an account until it shows the effect of what was sent. With
// tryRescan it first tries a full search, which saves a listing if it is quick,
// complete and shows that effect.
func (g *group) readBack(ctx context.Context, m *member, tryRescan bool) {
	confirmed := func() bool { return g.submissionsConfirmed(m) }
	if tryRescan {
		m.recordRead(quickRescan(ctx, m.Account))
		if m.lastRead.Complete && confirmed() {
			m.rescanned = true
			return
		}
	}
	if confirmed() {
		// Nothing went through, so there is nothing to wait for.
		m.recordRead(m.Refresh(ctx, account.Urgent))
		return
	}
	m.recordRead(m.RefreshUntil(ctx, account.Urgent, confirmed))
}

func quickRescan(ctx context.Context, a *account.Account) error {
	// A rate limiter would foresee a context deadline, and report it as the service's failure.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	timer := time.AfterFunc(quickRescanLimit, cancel)
	defer timer.Stop()
	return a.Refresh(ctx, account.Rescan)
}

// submissionsConfirmed reports whether an account's rows show every revocation that
// its service has accepted.
func (g *group) submissionsConfirmed(m *member) bool {
	return !slices.ContainsFunc(m.Sessions(), func(key provider.Session) bool {
		progress := g.targetsByID[key.ID]
		accepted := progress != nil && progress.submissions > 0 && progress.failure == ""
		return accepted && g.needsRevoking(&key) && key.State != provider.Pending
	})
}
