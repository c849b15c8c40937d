package revoke

import (
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
	"mayfly/session/provider"
)

// maxSubmissions is how many requests are sent for one key or one cancellation. The
// second is for a key that came back, or that the first one missed.
const maxSubmissions = 2

// group is the accounts that are revoked together: several that can share one
// transaction, or else a single one. One goroutine at a time works on a group.
type group struct {
	revocation *revocation
	members    []*member
	// permissions are the revocation's, as this service names them.
	permissions []string
	createdAt   time.Time

	// planned is closed when the first readAndPrepare has returned.
	planned chan struct{}
	// promptDeferred says that planning needed a prompt, which waits until the run.
	promptDeferred bool
	// inReview says that the group's jobs were ready for the review.
	inReview bool

	// jobs are those of the current round.
	jobs []*job
	// targets holds every target that has been found live, in the order of revocation.
	targets     []*keyProgress
	targetsByID map[string]*keyProgress
	// operations tracks journalled operations by their id.
	operations map[string]*operationProgress
	// receiptsAndNotes collects what the finished jobs have to report.
	receiptsAndNotes report.Report
	// advice holds the next steps that the failures of its keys and freezes mention.
	advice advice.Steps
	// judged holds the ids of the keys that have their verdict.
	judged map[string]bool
}

// member is one account of a group, with its progress.
type member struct {
	// Account is the account to act through. It gets a twin's signer if it has none.
	*account.Account
	// configured is the account as the registry has it. Any goroutine may read it.
	configured *account.Account
	// leftToTwin says that another member revokes the same keys, so this one does nothing.
	leftToTwin atomic.Bool
	// hasClaimed says that this member was chosen to act for its twins.
	hasClaimed bool
	firstRead  *firstRead

	// lastRead is the result of its latest refresh.
	lastRead account.ReadResult
	// readByCaller says that the revocation's caller made that refresh, just before it.
	readByCaller bool
	// rescanned says that the latest refresh was a full search, begun after the submissions.
	rescanned bool
	// completeAtStart says that its first listing is known to have had every key.
	completeAtStart bool
	// freezeFailure says why it could not be frozen.
	freezeFailure string
}

// keyProgress is how far the revocation of one key has got.
type keyProgress struct {
	// session is the key as it was first found.
	session provider.Session
	// submissions counts the revocations that the service has accepted for it.
	submissions int
	// failure says why it cannot be revoked. Once it is set, the key is not tried again.
	failure string
	// wasPending says that its grant had not landed when it was last looked at.
	wasPending bool
}

// operationProgress is what this run has done about one journalled operation.
type operationProgress struct {
	// submissions counts how often it, or a cancellation of it, has been sent.
	submissions int
	// cancelErr says why it cannot be cancelled.
	cancelErr error
}

// job is one revocation or cancellation to send.
type job struct {
	*submit.Submission
	// members are the accounts whose keys it revokes. It is empty for a cancellation.
	members []*member
	keys    []provider.Session
	// err says why it cannot run, or how it failed.
	err error
}

// newGroups splits the revocation's accounts into groups.
func (r *revocation) newGroups() ([]*group, error) {
	var groups []*group
	for _, a := range r.configuredAccounts() {
		m := &member{Account: a, configured: a, firstRead: newFirstRead()}
		r.members = append(r.members, m)

		shared := slices.IndexFunc(groups, func(g *group) bool { return canShareTransaction(g.members[0].Account, a) })
		if shared >= 0 {
			groups[shared].members = append(groups[shared].members, m)
			continue
		}
		permissions, err := a.PermissionNames(r.permissions)
		if err != nil {
			return nil, err
		}
		groups = append(groups, &group{
			revocation:  r,
			members:     []*member{m},
			permissions: permissions,
			createdAt:   r.registry.Now(),
			planned:     make(chan struct{}),
			targetsByID: map[string]*keyProgress{},
			operations:  map[string]*operationProgress{},
			judged:      map[string]bool{},
		})
	}
	return groups, nil
}

func canShareTransaction(a, b *account.Account) bool {
	canBatch := func(a *account.Account) bool {
		_, ok := a.Provider.(provider.Batcher)
		return ok && !a.WatchOnly()
	}
	return canBatch(a) && canBatch(b) && a.OwnerID() == b.OwnerID() && a.URL == b.URL && a.Signer == b.Signer
}

// activeMembers returns the members that have not left their keys to a twin.
func (g *group) activeMembers() []*member {
	return lists.Filter(g.members, func(m *member) bool { return !m.leftToTwin.Load() })
}

func (g *group) accounts() []*account.Account {
	return lists.Map(g.activeMembers(), func(m *member) *account.Account { return m.Account })
}

// track returns a key's progress, and adds the key to the targets if it is new.
func (g *group) track(key provider.Session) *keyProgress {
	progress := g.targetsByID[key.ID]
	if progress == nil {
		progress = &keyProgress{session: key}
		g.targetsByID[key.ID] = progress
		g.targets = append(g.targets, progress)
	}
	return progress
}

// failureOf says why a key could not be revoked. It is empty if nothing has failed.
func (g *group) failureOf(id string) string {
	if progress := g.targetsByID[id]; progress != nil {
		return progress.failure
	}
	return ""
}

// operation returns an operation's progress, which starts at zero.
func (g *group) operation(id string) *operationProgress {
	if g.operations[id] == nil {
		g.operations[id] = &operationProgress{}
	}
	return g.operations[id]
}

// forgetFailures lets everything that has failed be tried again.
func (g *group) forgetFailures() {
	for _, key := range g.targets {
		key.failure = ""
	}
	for _, m := range g.members {
		m.freezeFailure = ""
	}
	for _, op := range g.operations {
		op.cancelErr = nil
	}
}

// needsRevoking reports whether a key is a target that still has what is to be revoked.
func (g *group) needsRevoking(key *provider.Session) bool {
	return g.revocation.isTarget(key) && !state.IsRevoked(key, g.permissions, g.revocation.registry.Now())
}

// runnableJobs returns the jobs of this round that have not failed.
func (g *group) runnableJobs() []*job {
	return lists.Filter(g.jobs, func(j *job) bool { return j.err == nil })
}

func (g *group) hasWork() bool {
	return len(g.runnableJobs()) > 0
}

// recordFailure gives up on the keys and the freeze of a job that has failed.
func (g *group) recordFailure(j *job) {
	failure := g.advice.Message(j.err)
	g.advice.Add(j.Op.Advice...)
	for _, key := range j.keys {
		// A key whose own prompt had failed before the job did keeps that reason.
		ownFailure := ""
		if j.Op.Status != provider.Refused && !j.Resumed {
			ownFailure = j.Op.FailureFor(key.Key)
		}
		g.track(key).failure = cmp.Or(ownFailure, failure)
	}
	for _, m := range j.members {
		m.freezeFailure = failure
	}
}
