package account

import (
	"cmp"
	"reflect"
	"slices"

	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// Twins are accounts of the same owner on the same service. They differ only in their
// endpoint and signer, and share one key set: the rows and the journalled operations.
// A listing finds out that two accounts are twins; see state.FollowPlace.

// KeySet returns the key of the records that hold the account's rows and operations.
func (a *Account) KeySet() string {
	return state.View(a.Registry.Store, a.KeySetIn)
}

// KeySetIn is KeySet for a caller that is already viewing or editing the state.
func (a *Account) KeySetIn(st *state.State) string {
	if a.Former {
		return a.RecordsKey() // A removed twin has left its keys to the other.
	}
	return st.KeySetOf(a.RecordsKey())
}

// Twins returns the other configured accounts that share the account's key set.
func (a *Account) Twins() []*Account {
	return state.View(a.Registry.Store, a.twinsIn)
}

func (a *Account) twinsIn(st *state.State) []*Account {
	keySet := a.KeySetIn(st)
	return lists.Filter(a.Registry.Configured(), func(other *Account) bool {
		return other.RecordsKey() != a.RecordsKey() && other.KeySetIn(st) == keySet
	})
}

// WithTwins returns some accounts, followed by those of their twins that are not among them.
func WithTwins(accounts []*Account) []*Account {
	all := slices.Clone(accounts)
	for _, a := range accounts {
		for _, twin := range a.Twins() {
			if !slices.Contains(all, twin) {
				all = append(all, twin)
			}
		}
	}
	return all
}

// MayShareKeysWith reports whether a key set is the account's own, or may turn out to be
// once both have been listed.
func (a *Account) MayShareKeysWith(st *state.State, keySet string) bool {
	if keySet == a.KeySetIn(st) {
		return true
	}
	own := st.Records(a.RecordsKey())
	other := st.Records(keySet)
	if own.Place != "" && other.Place != "" {
		return own.Place == other.Place
	}
	return a.Origin.Identity == other.Account.Identity
}

// EndpointIsKnown reports whether the account's present URL has been listed for its owner.
// If not, it may lead to other keys than those that the account shares with its twins.
func (a *Account) EndpointIsKnown() bool {
	return state.View(a.Registry.Store, func(st *state.State) bool {
		return a.wasListedIn(st) || a.listedAtSameEndpoint(a.twinsIn(st), st) != nil
	})
}

func (a *Account) wasListedIn(st *state.State) bool {
	records := st.Records(a.RecordsKey())
	return a.Err == nil && !records.ReadAt.IsZero() && records.Account.URL == a.Origin.URL
}

// listedAtSameEndpoint returns one of the candidates that has been listed with the
// account's own owner, URL and settings, or nil.
func (a *Account) listedAtSameEndpoint(candidates []*Account, st *state.State) *Account {
	for _, other := range candidates {
		sameSettings := a.Err == nil && other.Origin.Identity == a.Origin.Identity && other.settingsDigest() == a.settingsDigest()
		if sameSettings && other.RecordsKey() != a.RecordsKey() && other.wasListedIn(st) {
			return other
		}
	}
	return nil
}

// joinTwinAtSameEndpoint recognises a twin without a listing. That is for a watch-only
// account on a service which lists keys only for their owner.
func (a *Account) joinTwinAtSameEndpoint(st *state.State) {
	records := a.ClaimRecords(st)
	neverUsed := records.ReadAt.IsZero() && records.SharedWith == "" && len(records.Rows) == 0
	twin := a.listedAtSameEndpoint(a.Registry.Configured(), st)
	if neverUsed && twin != nil {
		records.Place = st.Records(twin.RecordsKey()).Place
		records.SharedWith = twin.KeySetIn(st)
	}
}

// IsCoveredByTwin reports whether a twin's complete listing shows all the account's keys.
func (a *Account) IsCoveredByTwin() bool {
	return a.EndpointIsKnown() && slices.ContainsFunc(a.Twins(), func(twin *Account) bool {
		standing := twin.Standing()
		return standing.Complete()
	})
}

// OnePerKeySet drops all but the most useful of each set of twins, so that every key is
// shown and acted on once.
func OnePerKeySet(accounts []*Account) []*Account {
	if len(accounts) == 0 {
		return nil
	}
	return state.View(accounts[0].Registry.Store, func(st *state.State) []*Account { return OnePerKeySetIn(st, accounts) })
}

// OnePerKeySetIn is OnePerKeySet for a caller that is already viewing the state.
func OnePerKeySetIn(st *state.State, accounts []*Account) []*Account {
	best := map[string]*Account{}
	for _, a := range accounts {
		keySet := a.KeySetIn(st)
		if best[keySet] == nil || compareUsefulness(st, a, best[keySet]) < 0 {
			best[keySet] = a
		}
	}
	return lists.Filter(accounts, func(a *Account) bool { return best[a.KeySetIn(st)] == a })
}

// compareUsefulness sorts first the account that can be read, and then the one that
// signs most easily.
func compareUsefulness(st *state.State, a, b *Account) int {
	return cmp.Or(cmp.Compare(a.healthIn(st), b.healthIn(st)), CompareSigners(a, b))
}

// health says how well an account can be read. Lower is better.
type health int

const (
	readInFull health = iota
	readWithGap
	unreadable
	neverReadAgain
)

func (a *Account) healthIn(st *state.State) health {
	switch {
	case a.Former:
		return neverReadAgain
	case a.readError(st) != "":
		return unreadable
	case st.Records(a.RecordsKey()).Gap != "":
		return readWithGap
	}
	return readInFull
}

// signerKind says how much a signature asks of the user. Lower is less.
type signerKind int

const (
	keyringSigner signerKind = iota
	keystoreSigner
	walletSigner
	noSigner
)

func (a *Account) signerKind() signerKind {
	switch {
	case a.Err != nil || a.WatchOnly():
		return noSigner
	case a.OwnerKey != "":
		return keyringSigner
	case a.Keystore != "":
		return keystoreSigner
	}
	return walletSigner
}

// CompareSigners sorts first the account whose signature asks least of the user.
func CompareSigners(a, b *Account) int {
	return cmp.Compare(a.signerKind(), b.signerKind())
}

// WithSigner returns the account itself, unless it is watch-only and a twin can sign. It
// then returns a copy that has the account's name and endpoint, and the twin's signer.
func (a *Account) WithSigner() *Account {
	if a.Err != nil || !a.WatchOnly() {
		return a
	}
	signers := lists.Filter(a.Twins(), func(twin *Account) bool { return twin.signerKind() != noSigner })
	if len(signers) == 0 {
		return a
	}
	signer := slices.MinFunc(signers, CompareSigners)
	settings := a.Written
	settings.OwnerKey = signer.OwnerKey
	settings.Keystore = signer.Keystore
	settings.Signer = signer.Signer
	settings.Insecure = a.Insecure || signer.Insecure // Each URL has passed its own account's check.

	if cached := a.withTwinSigner.Load(); cached != nil && reflect.DeepEqual(cached.Written, settings) {
		return cached
	}
	copied := a.Registry.Open(settings)
	if copied.Err != nil {
		return a
	}
	copied.Origin = a.Origin
	copied.recordsKey = a.recordsKey
	copied.env.suspects = a.env.suspects
	if replaced := a.withTwinSigner.Swap(copied); replaced != nil {
		go replaced.Close()
	}
	return copied
}
