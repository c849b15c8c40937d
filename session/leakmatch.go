package session

import (
	"context"
	"hash/maphash"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"mayfly/keyring"
)

// Odds say how likely a Clue is to be a key, the best first.
type Odds uint8

// The odds.
const (
	OddsGood Odds = iota // it is named or spelt as a key
	OddsFair             // it has a key's size
	OddsPoor             // it is named as something else, or touches other data
	OddsLong             // it is a stretch of longer data
)

// Clue is something in a leak that could be a key. One of its functions is set.
type Clue struct {
	File string // safe to print
	Line int
	Odds Odds
	// Bytes gives a key of any curve.
	Bytes func() [32]byte
	// Keys gives those of a recovery phrase.
	Keys Candidates
	// Unlock opens a keystore. It may prompt, so it is called last.
	Unlock func(context.Context) (Candidates, error)
}

// guess is a Clue that is ready to be tried.
type guess struct {
	bytes [32]byte
	file  string
	keys  Candidates
	line  int32
	odds  Odds
}

// Deriving a public key is most of a search's cost. So many guesses of each odds are
// tried on every curve, and remembered for whatever a listing may show later. The
// rest are compared with the keys that are listed by then.
var inFull = [...]int64{OddsGood: 20_000, OddsFair: 20_000, OddsPoor: 5_000, OddsLong: 5_000}

// A naming is how some protocols name the keys of one curve, as owners or as sessions.
type naming struct {
	id   Identity
	kind keyring.Kind
	name func(keyring.Secret) (string, error)
	// sample is its name for one key, and path for one account of a phrase. Namings that agree on them are one.
	sample, path string
}

func namingOf(id Identity, kind keyring.Kind, name func(keyring.Secret) (string, error)) (naming, bool) {
	secret, _ := keyring.NewSecret(kind, slices.Repeat([]byte{1}, 32)) // within every curve's range
	sample, err := name(secret)
	n := naming{id: id, kind: kind, name: name, sample: sample}
	if id.PhrasePath != nil {
		n.path = id.PhrasePath(kind, 0)
	}
	return n, err == nil
}

func addNaming(list []naming, id Identity, kind keyring.Kind, name func(keyring.Secret) (string, error)) []naming {
	n, ok := namingOf(id, kind, name)
	if !ok || slices.ContainsFunc(list, func(other naming) bool { return other.sample == n.sample && other.path == n.path }) {
		return list
	}
	return append(list, n)
}

func kindsOf(id Identity) []keyring.Kind {
	if slices.Contains(id.OwnerKinds, id.KeyKind) {
		return id.OwnerKinds
	}
	return append(slices.Clone(id.OwnerKinds), id.KeyKind)
}

// names visits every name that a guess has, and derives each of its keys once.
func (l *guess) names(namings []naming, visit func(name string, secret keyring.Secret)) {
	type source struct {
		kind keyring.Kind
		path string
	}
	derived := make(map[source][]keyring.Secret, 3)
	for _, n := range namings {
		from := source{kind: n.kind}
		if l.keys != nil {
			from.path = n.path
		}
		secrets, done := derived[from]
		if !done && l.keys != nil {
			secrets = l.keys(n.id, []keyring.Kind{n.kind})
		} else if !done {
			if secret, err := keyring.NewSecret(n.kind, l.bytes[:]); err == nil { // it may be out of one curve's range
				secrets = []keyring.Secret{secret}
			}
		}
		derived[from] = secrets
		for _, secret := range secrets {
			if name, err := n.name(secret); err == nil && secret.Kind() == n.kind {
				visit(lower(name), secret)
			}
		}
	}
}

// matcher works out the public names of a leak's clues while they are being found.
// It sends nothing anywhere.
type matcher struct {
	namings []naming
	seed    maphash.Seed
	tried   [len(inFull)]atomic.Int64
	// listed is closed once sought has its first value.
	listed chan struct{}
	sought atomic.Pointer[sought]
	// news has a value when a name may have matched.
	news chan struct{}
	// over is closed when every clue but the locked ones has been tried.
	over chan struct{}

	mu      sync.Mutex
	guesses []guess
	// index has, by the hash of a name, the first of the guesses that have it, and again the others.
	index  map[uint64]int32
	again  map[uint64][]int32
	locked []Clue
	unread []Verdict
}

// sought is the names that are known to matter, and the namings that could still give one.
type sought struct {
	names   map[string]bool
	namings []naming
}

func newMatcher(protocols []Protocol) *matcher {
	mt := &matcher{
		seed: maphash.MakeSeed(), index: map[uint64]int32{}, again: map[uint64][]int32{},
		listed: make(chan struct{}), news: make(chan struct{}, 1), over: make(chan struct{}),
	}
	for _, p := range protocols {
		for _, kind := range kindsOf(p.Identity) {
			mt.namings = addNaming(addNaming(mt.namings, p.Identity, kind, p.Identity.KeyOf), p.Identity, kind, p.Identity.OwnerOf)
		}
	}
	return mt
}

// start runs a search, and tries its clues on every core, the best first.
func (mt *matcher) start(ctx context.Context, search Search) {
	queue := newGuessQueue()
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for l, ok := queue.take(); ok; l, ok = queue.take() {
				if ctx.Err() == nil {
					mt.try(ctx, &l)
				}
			}
		})
	}
	go func() {
		unread := search(ctx, func(c Clue) {
			if c.Unlock != nil {
				mt.mu.Lock()
				defer mt.mu.Unlock()
				mt.locked = append(mt.locked, c)
				return
			}
			l := guess{file: c.File, keys: c.Keys, line: int32(c.Line), odds: min(c.Odds, OddsLong)}
			if c.Bytes != nil {
				l.bytes = c.Bytes()
			}
			queue.put(l)
		})
		queue.close()
		workers.Wait()
		mt.miss(unread...)
		close(mt.over)
	}()
}

func (mt *matcher) try(ctx context.Context, l *guess) {
	namings, full := mt.namings, l.keys != nil || mt.tried[l.odds].Add(1) <= inFull[l.odds]
	if !full {
		select {
		case <-mt.listed:
		case <-ctx.Done():
			return
		}
		if l.odds != OddsGood {
			namings = mt.sought.Load().namings
		}
	}
	var names []string
	l.names(namings, func(name string, _ keyring.Secret) { names = append(names, name) })
	matters := func() bool {
		s := mt.sought.Load()
		return s != nil && slices.ContainsFunc(names, func(name string) bool { return s.names[name] })
	}
	if !full && !matters() {
		return
	}
	mt.mu.Lock()
	at := int32(len(mt.guesses))
	mt.guesses = append(mt.guesses, *l)
	for _, name := range names {
		sum := maphash.String(mt.seed, name)
		if first, ok := mt.index[sum]; !ok {
			mt.index[sum] = at
		} else if first != at {
			mt.again[sum] = append(mt.again[sum], at)
		}
	}
	mt.mu.Unlock()
	if matters() {
		mt.announce()
	}
}

func (mt *matcher) announce() {
	select {
	case mt.news <- struct{}{}:
	default:
	}
}

// hurried counts the guesses that were not tried in full.
func (mt *matcher) hurried() (n int64) {
	for odds := range mt.tried {
		n += max(mt.tried[odds].Load()-inFull[odds], 0)
	}
	return n
}

// count is how many guesses are remembered so far.
func (mt *matcher) count() int32 {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	return int32(len(mt.guesses))
}

// has reports whether one of the first so many guesses has a name.
func (mt *matcher) has(name string, first int32) bool {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	at, ok := mt.index[maphash.String(mt.seed, lower(name))]
	return ok && at < first
}

// with returns the guesses that have a name.
func (mt *matcher) with(name string) (guesses []guess) {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	sum := maphash.String(mt.seed, lower(name))
	if first, ok := mt.index[sum]; ok {
		for _, at := range append([]int32{first}, mt.again[sum]...) {
			guesses = append(guesses, mt.guesses[at])
		}
	}
	return guesses
}

// secretOf returns the secret behind a name, if a guess has it.
func (mt *matcher) secretOf(name string) (found keyring.Secret) {
	if guesses := mt.with(name); len(guesses) > 0 {
		guesses[0].names(mt.namings, func(other string, secret keyring.Secret) {
			if other == lower(name) {
				found = secret
			}
		})
	}
	return found
}

// likeliest returns up to most guesses. It takes those of one odds all or not at
// all, unless they are the best.
func (mt *matcher) likeliest(most int) (guesses []guess) {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	for odds := OddsGood; odds < OddsLong; odds++ {
		before := len(guesses)
		for _, l := range mt.guesses {
			if l.odds != odds {
				continue
			}
			if len(guesses) == most && odds == OddsGood {
				return guesses
			} else if len(guesses) == most {
				return guesses[:before]
			}
			guesses = append(guesses, l)
		}
	}
	return guesses
}

func (mt *matcher) miss(parts ...Verdict) {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	mt.unread = append(mt.unread, parts...)
}

func (mt *matcher) missed() []Verdict {
	mt.mu.Lock()
	defer mt.mu.Unlock()
	return slices.Clone(mt.unread)
}

// finished reports whether no clue is left to try.
func (mt *matcher) finished() bool {
	select {
	case <-mt.over:
	default:
		return false
	}
	mt.mu.Lock()
	defer mt.mu.Unlock()
	return len(mt.locked) == 0
}

// unlockNext opens and tries one keystore, if any is left.
func (mt *matcher) unlockNext(ctx context.Context) {
	mt.mu.Lock()
	if len(mt.locked) == 0 {
		mt.mu.Unlock()
		return
	}
	c := mt.locked[0]
	mt.locked = mt.locked[1:]
	mt.mu.Unlock()
	l := guess{file: c.File, line: int32(c.Line)}
	var err error
	if l.keys, err = c.Unlock(ctx); err != nil {
		mt.miss(Verdict{Account: l.place(), Reason: err.Error()})
	} else {
		mt.try(ctx, &l)
	}
}
