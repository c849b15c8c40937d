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

// lead is a Clue that is ready to be tried.
type lead struct {
	bytes [32]byte
	file  string
	keys  Candidates
	line  int32
	odds  Odds
}

// Deriving a public key is most of a search's cost. So many leads of each odds are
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

// names visits every name that a lead has, and derives each of its keys once.
func (l *lead) names(namings []naming, visit func(name string, secret keyring.Secret)) {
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

// hunt works out the public names of a leak's clues while they are being found.
// It sends nothing anywhere.
type hunt struct {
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

	mu    sync.Mutex
	leads []lead
	// index has, by the hash of a name, the first of the leads that have it, and again the others.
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

func newHunt(protocols []Protocol) *hunt {
	h := &hunt{
		seed: maphash.MakeSeed(), index: map[uint64]int32{}, again: map[uint64][]int32{},
		listed: make(chan struct{}), news: make(chan struct{}, 1), over: make(chan struct{}),
	}
	for _, p := range protocols {
		for _, kind := range kindsOf(p.Identity) {
			h.namings = addNaming(addNaming(h.namings, p.Identity, kind, p.Identity.KeyOf), p.Identity, kind, p.Identity.OwnerOf)
		}
	}
	return h
}

// start runs a search, and tries its clues on every core, the best first.
func (h *hunt) start(ctx context.Context, search Search) {
	queue := newLeadQueue()
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for l, ok := queue.take(); ok; l, ok = queue.take() {
				if ctx.Err() == nil {
					h.try(ctx, &l)
				}
			}
		})
	}
	go func() {
		unread := search(ctx, func(c Clue) {
			if c.Unlock != nil {
				h.mu.Lock()
				defer h.mu.Unlock()
				h.locked = append(h.locked, c)
				return
			}
			l := lead{file: c.File, keys: c.Keys, line: int32(c.Line), odds: min(c.Odds, OddsLong)}
			if c.Bytes != nil {
				l.bytes = c.Bytes()
			}
			queue.put(l)
		})
		queue.close()
		workers.Wait()
		h.miss(unread...)
		close(h.over)
	}()
}

func (h *hunt) try(ctx context.Context, l *lead) {
	namings, full := h.namings, l.keys != nil || h.tried[l.odds].Add(1) <= inFull[l.odds]
	if !full {
		select {
		case <-h.listed:
		case <-ctx.Done():
			return
		}
		if l.odds != OddsGood {
			namings = h.sought.Load().namings
		}
	}
	var names []string
	l.names(namings, func(name string, _ keyring.Secret) { names = append(names, name) })
	matters := func() bool {
		s := h.sought.Load()
		return s != nil && slices.ContainsFunc(names, func(name string) bool { return s.names[name] })
	}
	if !full && !matters() {
		return
	}
	h.mu.Lock()
	at := int32(len(h.leads))
	h.leads = append(h.leads, *l)
	for _, name := range names {
		sum := maphash.String(h.seed, name)
		if first, ok := h.index[sum]; !ok {
			h.index[sum] = at
		} else if first != at {
			h.again[sum] = append(h.again[sum], at)
		}
	}
	h.mu.Unlock()
	if matters() {
		h.announce()
	}
}

func (h *hunt) announce() {
	select {
	case h.news <- struct{}{}:
	default:
	}
}

// hurried counts the leads that were not tried in full.
func (h *hunt) hurried() (n int64) {
	for odds := range h.tried {
		n += max(h.tried[odds].Load()-inFull[odds], 0)
	}
	return n
}

// count is how many leads are remembered so far.
func (h *hunt) count() int32 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return int32(len(h.leads))
}

// has reports whether one of the first so many leads has a name.
func (h *hunt) has(name string, first int32) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	at, ok := h.index[maphash.String(h.seed, lower(name))]
	return ok && at < first
}

// with returns the leads that have a name.
func (h *hunt) with(name string) (leads []lead) {
	h.mu.Lock()
	defer h.mu.Unlock()
	sum := maphash.String(h.seed, lower(name))
	if first, ok := h.index[sum]; ok {
		for _, at := range append([]int32{first}, h.again[sum]...) {
			leads = append(leads, h.leads[at])
		}
	}
	return leads
}

// secretOf returns the secret behind a name, if a lead has it.
func (h *hunt) secretOf(name string) (found keyring.Secret) {
	if leads := h.with(name); len(leads) > 0 {
		leads[0].names(h.namings, func(other string, secret keyring.Secret) {
			if other == lower(name) {
				found = secret
			}
		})
	}
	return found
}

// likeliest returns up to most leads. It takes those of one odds all or not at
// all, unless they are the best.
func (h *hunt) likeliest(most int) (leads []lead) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for odds := OddsGood; odds < OddsLong; odds++ {
		before := len(leads)
		for _, l := range h.leads {
			if l.odds != odds {
				continue
			}
			if len(leads) == most && odds == OddsGood {
				return leads
			} else if len(leads) == most {
				return leads[:before]
			}
			leads = append(leads, l)
		}
	}
	return leads
}

func (h *hunt) miss(parts ...Verdict) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.unread = append(h.unread, parts...)
}

func (h *hunt) missed() []Verdict {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.unread)
}

// finished reports whether no clue is left to try.
func (h *hunt) finished() bool {
	select {
	case <-h.over:
	default:
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.locked) == 0
}

// unlockNext opens and tries one keystore, if any is left.
func (h *hunt) unlockNext(ctx context.Context) {
	h.mu.Lock()
	if len(h.locked) == 0 {
		h.mu.Unlock()
		return
	}
	c := h.locked[0]
	h.locked = h.locked[1:]
	h.mu.Unlock()
	l := lead{file: c.File, line: int32(c.Line)}
	var err error
	if l.keys, err = c.Unlock(ctx); err != nil {
		h.miss(Verdict{Account: l.place(), Reason: err.Error()})
	} else {
		h.try(ctx, &l)
	}
}
