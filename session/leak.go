package session

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
)

// Leak is what others have seen.
type Leak struct {
	// Keys and Search are two ways to give its keys; either may be nil.
	Keys   Candidates
	Search Search
	// Unopened says why a part of it could not be read, which leaves a doubt.
	Unopened error
	// Patient is as in Everything, and also holds the review until Search has ended.
	Patient bool
}

// Search goes through a leak, calls found for one clue at a time, and returns
// soon after ctx ends. Its result names, as Account, each part that it could not read.
type Search func(ctx context.Context, found func(Clue)) []Verdict

const (
	theFile    = "the file"
	noAllClear = "that is no all-clear, since a key may be there in a form that Mayfly cannot read; 'mayfly revoke --all' ends every session"
	// headStart lets a small search end before any service is asked.
	headStart = 500 * time.Millisecond
)

// PlanRevokeLeaked prepares the end of the leaked keys on every account where
// they are live. It returns once a live key is found, and the search goes on
// behind the review. Their secrets are lent to the providers until ctx ends, and
// are never stored.
func (m *Manager) PlanRevokeLeaked(ctx context.Context, leak Leak) (*Change, error) {
	c := &leakRevocation{m: m, ctx: ctx, accounts: m.all(), patient: leak.Patient || m.options.DryRun, matcher: newMatcher(m.protocolsInUse()), suspected: map[string]bool{}}
	if len(c.accounts) == 0 {
		return c.wave().plan(ctx) // which says so
	}
	if leak.Keys != nil {
		c.try(ctx, &guess{file: theFile, keys: leak.Keys})
	}
	if leak.Unopened != nil {
		c.miss(Verdict{Account: theFile, Reason: leak.Unopened.Error()})
	}
	if leak.Search == nil {
		close(c.over)
	} else {
		c.start(ctx, leak.Search)
	}
	select {
	case <-c.over:
	case <-time.After(headStart):
	case <-ctx.Done():
	}
	if !c.finished() {
		go c.list(ctx)
		c.await(ctx)
	}
	ended := c.finished()
	c.suggest()
	first, err := c.wave().plan(ctx)
	if err != nil {
		return nil, err
	}
	change := m.newChange(ActRevoke, first.Review.Title)
	change.Review, change.NeedsSigner, change.Idle = first.Review, first.NeedsSigner, first.Idle && ended
	change.Missed = c.review(&change.Review.Sections[0], ended)
	change.run = func(ctx context.Context, tell func(Progress)) (Report, error) { return c.run(ctx, tell, first, ended) }
	return change, nil
}

// leakRevocation revokes in waves what a matcher finds. Each wave is a revocation of all
// that has been found so far.
type leakRevocation struct {
	*matcher
	m        *Manager
	ctx      context.Context // how long secrets are lent
	accounts []*account
	patient  bool
	// covered is how many of the matcher's guesses the last wave had.
	covered int32
	seeking sync.Mutex
	// compared is the names that every hurried guess was compared with.
	compared map[string]bool

	suspecting sync.Mutex
	suspected  map[string]bool // by account and key
}

func (c *leakRevocation) wave() *revocation {
	covered := c.count()
	c.covered = covered
	c.seek()
	r := &revocation{
		m: c.m, accounts: c.accounts, title: "Revoke leaked keys", patient: c.patient, given: true,
		rule: "The keys in the file are revoked on every account where they are live.", alarms: c.alarms(),
	}
	r.wanted = func(s *Session) bool {
		found := c.has(s.Key, covered)
		if found {
			c.suspectOn(s)
		}
		return found
	}
	for _, s := range c.rows() {
		r.wanted(&s)
	}
	return r
}

// review adds how the search stands to the section that states the rule, and
// reports whether it leaves a doubt.
func (c *leakRevocation) review(top *Section, ended bool) (missed bool) {
	matched := slices.DeleteFunc(c.rows(), func(s Session) bool { return !c.has(s.Key, c.covered) })
	for _, s := range matched {
		if places := c.places(s.Key); len(places) > 0 {
			top.add("Found", s.Title()+" in "+places[0])
		}
	}
	for _, part := range c.missed() {
		top.warn("Not searched in full: " + part.Account + ": " + part.Reason)
	}
	miss := len(matched) == 0 && (len(c.unmatched()) > 0 || unread(c.accounts, "") != "")
	if !ended {
		top.warn("Still searching: any other key that turns up is revoked too, at the fee of that moment.")
	} else if miss {
		top.warn("No listed key was found in the input, and " + noAllClear)
	}
	return miss || len(c.missed()) > 0
}

// unmatched returns the live sessions that nothing in the input has fitted.
func (c *leakRevocation) unmatched() []Session {
	all := c.count()
	return slices.DeleteFunc(live(c.rows()), func(s Session) bool { return s.Own || c.has(s.Key, all) })
}

func (c *leakRevocation) rows() (rows []Session) {
	for _, a := range c.m.all() {
		rows = append(rows, a.sessions()...)
	}
	return rows
}

// fresh returns the rows that have matched since the last wave.
func (c *leakRevocation) fresh() []Session {
	all := c.count()
	return slices.DeleteFunc(c.rows(), func(s Session) bool { return !c.has(s.Key, all) || c.has(s.Key, c.covered) })
}

// suspect has an account look a key up, and lets the key revoke itself.
func (c *leakRevocation) suspect(a *account, key string, secret func() keyring.Secret) (first bool) {
	c.suspecting.Lock()
	defer c.suspecting.Unlock()
	id := a.Name + " " + key
	if c.suspected[id] || a.former {
		return false
	}
	c.suspected[id] = true
	if secret := secret(); !secret.IsZero() && !a.ownedBy(secret) {
		context.AfterFunc(c.ctx, a.env.suspect(map[string]keyring.Secret{key: secret}))
	}
	return true
}

func (c *leakRevocation) suspectOn(s *Session) {
	if at := slices.IndexFunc(c.accounts, func(a *account) bool { return a.Name == s.Account }); at >= 0 {
		c.suspect(c.accounts[at], s.Key, func() keyring.Secret { return c.secretOf(s.Key) })
	}
}

// lookUps is how many keys that no listing has shown an account may be asked about. Each can cost
// a request, and where the service lists its keys, it can only show that one is dead.
func (a *account) lookUps() int {
	if a.service.Discovery != "" || a.service.NeedsLogin && a.WatchOnly() {
		return 64
	}
	return 4
}

// suggest has each account look the likeliest keys up, and reports whether any is new.
func (c *leakRevocation) suggest() bool {
	var added atomic.Bool
	each(c.accounts, func(_ int, a *account) {
		id, left := a.service.Identity, a.lookUps()
		if a.err != nil {
			return
		}
		guesses := c.likeliest(left)
		// Every key on the usual curve comes before any on another.
		for _, kind := range slices.Compact(append([]keyring.Kind{id.KeyKind}, kindsOf(id)...)) {
			n, ok := namingOf(id, kind, id.KeyOf)
			for i := 0; ok && i < len(guesses) && left > 0; i++ {
				guesses[i].names([]naming{n}, func(_ string, secret keyring.Secret) {
					if key, err := id.KeyOf(secret); err == nil && left > 0 {
						left--
						if c.suspect(a, key, func() keyring.Secret { return secret }) && !c.has(key, c.covered) {
							added.Store(true)
						}
					}
				})
			}
		}
	})
	return added.Load()
}

// list reads the accounts for a long search, and waits no longer for a slow one than a review does.
func (c *leakRevocation) list(ctx context.Context) {
	read := make(chan struct{})
	go func() {
		defer close(read)
		reading := urgently(prompt.PutOff(ctx))
		if c.patient {
			reading = afresh(ctx)
		}
		each(c.m.configured(), func(_ int, a *account) {
			_ = a.refresh(reading) // the revocation reads it again, and reports
			c.seek()
			c.announce()
		})
	}()
	var enough <-chan time.Time
	if !c.patient {
		enough = time.After(stragglerWait)
	}
	select {
	case <-read:
	case <-enough:
	}
	c.compared = c.seek()
	close(c.listed)
}

// seek tells the matcher which names matter now. Dead keys matter until one key has
// matched, since they tell a file that is dealt with from a miss.
func (c *leakRevocation) seek() map[string]bool {
	c.seeking.Lock()
	defer c.seeking.Unlock()
	all, now := c.count(), &sought{names: map[string]bool{}}
	matched := slices.ContainsFunc(c.rows(), func(s Session) bool { return c.has(s.Key, all) })
	for _, a := range c.m.all() {
		now.names[lower(a.Owner)] = true
		for _, s := range a.sessions() {
			if now.names[lower(s.Key)] = true; a.service.Open != nil && !s.Own && !c.has(s.Key, all) && (s.State.Live() || !matched) {
				id := a.service.Identity
				now.namings = addNaming(now.namings, id, id.KeyKind, id.KeyOf)
			}
		}
	}
	c.sought.Store(now)
	return now.names
}

// await returns when there is a live key to revoke, or nothing is left to search.
// A password is asked for only when no key waits.
func (c *leakRevocation) await(ctx context.Context) (interrupted bool) {
	for ctx.Err() == nil && !c.finished() && (c.patient || len(live(c.fresh())) == 0) {
		select {
		case <-c.news:
			c.seek()
		case <-c.over:
			if c.finished() {
				return false
			}
			if <-c.listed; c.patient || len(live(c.fresh())) == 0 {
				c.unlockNext(ctx)
			}
		case <-ctx.Done():
		}
	}
	return ctx.Err() != nil
}

func (c *leakRevocation) run(ctx context.Context, tell func(Progress), wave *Change, ended bool) (Report, error) {
	const subject = "the rest of the input"
	var kept Report
	for {
		report, err := wave.run(ctx, tell)
		if err != nil {
			return report, err
		}
		// A wave judges every key so far, so of the earlier ones only what they did is kept.
		kept.Dead, kept.Alive, kept.Unchecked = nil, nil, nil
		if kept.absorb(report); ended {
			break
		}
		tell(Progress{Subject: subject, Stage: "searching"})
		if interrupted := c.await(ctx); interrupted {
			break
		}
		if ended = c.finished(); ended {
			tell(Progress{Subject: subject, Stage: "searched", Done: true})
			if !c.suggest() && len(c.fresh()) == 0 {
				break
			}
		}
		if wave, _ = c.wave().plan(ctx); wave == nil { // only an interruption stops a later wave
			ended = false
			break
		}
	}
	c.conclude(&kept, !ended)
	return kept, nil
}

func (l *guess) place() string {
	if l.line == 0 {
		return l.file
	}
	return fmt.Sprintf("%s:%d", l.file, l.line)
}

// places says where a name's secret was found.
func (c *leakRevocation) places(name string) (places []string) {
	for _, l := range c.with(name) {
		if l.file != theFile {
			places = append(places, clean(l.place()))
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

func (c *leakRevocation) alarms() []string {
	var owners, places []string
	for _, a := range c.m.ever() {
		if a.ownedBy(c.secretOf(a.Owner)) {
			owners, places = append(owners, a.Name), append(places, c.places(a.Owner)...)
		}
	}
	if len(owners) == 0 {
		return nil
	}
	where := ""
	if slices.Sort(places); len(places) > 0 {
		where = " (" + strings.Join(slices.Compact(places), ", ") + ")"
	}
	return []string{fmt.Sprintf("THE OWNER KEY OF %s IS IN THIS FILE%s. Revoking cannot help: whoever has it can grant new keys and take everything. "+
		"Move your assets to a new owner now, or replace the key on the service.", strings.Join(owners, ", "), where)}
}

// conclude adds where each key was, and every reason why the rest are not cleared.
func (c *leakRevocation) conclude(r *Report, interrupted bool) {
	matched := false
	for _, verdicts := range [][]Verdict{r.Dead, r.Alive, r.Unchecked} {
		for i, v := range verdicts {
			if v.Key != "" {
				matched = true
			}
			if places := c.places(v.Key); len(places) > 0 {
				verdicts[i].Found = &places
			}
		}
	}
	for _, part := range c.missed() {
		r.Unchecked = append(r.Unchecked, Verdict{Account: clean(part.Account), Reason: clean(part.Reason)})
	}
	if interrupted {
		r.Unchecked = append(r.Unchecked, Verdict{Account: theFile, Reason: "the search was interrupted; run this again"})
	}
	others := c.unmatched()
	if n := c.hurried(); n > 0 && !interrupted {
		for _, s := range others {
			if !c.compared[lower(s.Key)] {
				r.Unchecked = append(r.Unchecked, verdictOn(&s, "it was listed only after the search had begun; run this again"))
			}
		}
		r.Notes = append(r.Notes, fmt.Sprintf("The input has so many values of a key's size that %d of the less likely were compared only with the listed keys, "+
			"on each service's usual curve. An owner key among those may have gone unnoticed.", n))
	}
	r.Notes = append(r.Notes, fmt.Sprintf("Checked on %s. A key granted by a wallet or on a network that is not among them is not covered.",
		text.Count(len(c.m.configured()), "account")))
	if r.Alarms = c.alarms(); matched {
		if len(others) > 0 {
			r.Notes = append(r.Notes, "Left live, as not found in the input: "+text.Count(len(others), "other key")+". If in doubt, run 'mayfly revoke --all'.")
		}
		r.tally("")
		return
	}
	switch r.Summary = "Nothing was revoked: no key was found in the input that is a session of your accounts"; {
	case len(r.Alarms) > 0:
		r.Summary = "The file holds an owner key, and nothing was revoked"
	case len(others) > 0:
		r.Unchecked = append(r.Unchecked, Verdict{Account: text.Count(len(others), "live key"),
			Reason: "nothing matched, and " + noAllClear})
	case r.Finished():
		r.Summary += ", and none is live"
	}
}
