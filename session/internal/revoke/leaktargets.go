package revoke

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/leakmatch"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// listForSearch reads the accounts during a long search, so that the matcher knows
// which addresses matter. It waits no longer for a slow account than a review does.
func (l *leakResponse) listForSearch(ctx context.Context) {
	mode := account.Rescan
	var timeUp <-chan time.Time
	if !l.patient {
		mode = account.Urgent
		ctx = prompt.Deferred(ctx)
		timeUp = time.After(slowAccountWait)
	}

	allRead := make(chan struct{})
	go func() {
		defer close(allRead)
		lists.InParallel(l.registry.Configured(), func(_ int, a *account.Account) {
			_ = a.Refresh(ctx, mode) // The wave reads it again, and reports any failure.
			l.updateTargets()
			l.matcher.SignalMatch()
		})
	}()
	select {
	case <-allRead:
	case <-timeUp:
	}
	l.firstTargets = l.updateTargets()
	l.matcher.MarkTargetsReady()
}

// updateTargets tells the matcher which addresses matter now: every owner and every
// listed key. Dead keys are searched for only until some key has been found. Until
// then they distinguish a leak that was already dealt with from a miss.
func (l *leakResponse) updateTargets() *leakmatch.Targets {
	l.targetsMu.Lock()
	defer l.targetsMu.Unlock()
	found := l.matcher.Snapshot()
	anyFound := len(l.sessionsIn(found)) > 0

	targets := &leakmatch.Targets{}
	for _, a := range l.registry.Visible() {
		targets.Add(a.Owner)
		for _, key := range a.Sessions() {
			targets.Add(key.Key)
			stillSought := !key.Own && !found.Has(key.Key) && (key.State.Live() || !anyFound)
			if stillSought && a.HasService() {
				targets.SearchSessionKeysOf(a.Service.Identity)
			}
		}
	}
	l.matcher.SetTargets(targets)
	return targets
}

// suspect is a leaked key that one account has been asked to look up.
type suspect struct {
	account *account.Account
	address string
}

// addSuspect has an account look a key up, and lends it the key's secret. It reports
// whether the key is new to that account. secretOf is called only if it is.
func (l *leakResponse) addSuspect(a *account.Account, address string, secretOf func() keyring.Secret) (added bool) {
	l.suspectsMu.Lock()
	defer l.suspectsMu.Unlock()
	id := suspect{account: a, address: address}
	if a.Former || l.suspects[id] {
		return false
	}
	l.suspects[id] = true

	secret := secretOf()
	if !secret.IsZero() && !a.IsOwnerKey(secret) {
		remove := a.AddSuspects(account.Suspects{address: secret})
		context.AfterFunc(l.lendingCtx, remove)
	}
	return true
}

// suspectListedKey lends a found key's secret to the account that lists the key.
func (l *leakResponse) suspectListedKey(key *provider.Session) {
	i := slices.IndexFunc(l.accounts, func(a *account.Account) bool { return a.Name == key.Account })
	if i >= 0 {
		l.addSuspect(l.accounts[i], key.Key, func() keyring.Secret { return l.matcher.SecretOf(key.Key) })
	}
}

// suspectLikeliestKeys has each account look up the leak's likeliest keys, in case
// its listing misses them. It reports whether the last wave lacked any of them.
func (l *leakResponse) suspectLikeliestKeys() (anyNew bool) {
	var added atomic.Bool
	lists.InParallel(l.accounts, func(_ int, a *account.Account) {
		if a.Err != nil {
			return
		}
		for _, key := range l.matcher.LikeliestKeys(a.Service.Identity, maxLookUps(a)) {
			isNew := l.addSuspect(a, key.Address, func() keyring.Secret { return key.Secret })
			if isNew && !l.lastWave.Has(key.Address) {
				added.Store(true)
			}
		}
	})
	return added.Load()
}

// maxLookUps is how many unlisted keys an account may be asked about. Each can cost a
// request. Where the listing is complete anyway, a look-up can only show a dead key.
func maxLookUps(a *account.Account) int {
	cannotLogIn := a.Service.NeedsLogin && a.WatchOnly()
	if a.Service.Discovery != "" || cannotLogIn {
		return 64
	}
	return 4
}
