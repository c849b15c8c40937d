package account

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

const (
	// rescanInterval is how long normal listings may rely on a checkpoint.
	rescanInterval = 15 * time.Minute
	// ownerCheckTimeout bounds the question whether an owner is really a wallet.
	ownerCheckTimeout = 5 * time.Second
)

// listAttempt is one call of the provider's List, from its query to its result.
type listAttempt struct {
	query provider.Query
	// start is the state's position when the query was made.
	start state.Position
	// keySet names the records from which the query's known keys came.
	keySet       string
	ownerChecked bool

	listing provider.Listing
	err     error
}

// list reads the account's keys once, and stores the listing or the failure. If the account's
// records have moved meanwhile, or the listing shows that they must, it is discarded.
func (a *Account) list(ctx context.Context, mode ReadMode) (recordsMoved bool, err error) {
	registry := a.Registry
	suspects := a.env.suspects.addresses()
	attempt := state.View(registry.Store, func(st *state.State) *listAttempt { return a.newListAttempt(st, mode) })
	attempt.query.Suspects = suspects

	attempt.listing, attempt.err = a.Provider.List(ctx, attempt.query)
	if attempt.err == nil && a.needsOwnerCheck(attempt) {
		attempt.ownerChecked, attempt.err = a.CheckOwner(ctx)
	}
	if ctx.Err() != nil || errors.Is(attempt.err, prompt.ErrDeferred) {
		// The service is not at fault, so nothing is stored.
		return false, cmp.Or(ctx.Err(), prompt.ErrDeferred)
	}
	if attempt.err == nil {
		attempt.err = a.sanitizeListing(&attempt.listing)
	}

	configured := originsOf(registry.Configured())
	registry.Store.Update(func(st *state.State) {
		recordsMoved = a.storeListAttempt(st, attempt, configured)
	})
	if recordsMoved {
		_ = registry.Reload() // A snapshot reports any fault in config.toml.
	}
	return recordsMoved, a.RedactErr(attempt.err)
}

func (a *Account) newListAttempt(st *state.State, mode ReadMode) *listAttempt {
	records := st.Records(a.RecordsKey())
	sinceRescan := a.Registry.Now().Sub(records.RescannedAt).Abs()
	rescanDue := !records.RescannedAt.IsZero() && sinceRescan > rescanInterval

	query := provider.Query{
		Brief:  mode == Urgent,
		Afresh: mode == Rescan || (mode == Normal && rescanDue),
	}
	keySet := st.Records(a.KeySetIn(st))
	for _, row := range keySet.Rows {
		known := row.Session
		known.Account = a.Name
		known.ClockOffset = keySet.ClockOffset
		known.Local = st.SessionItem(row.Key) != ""
		query.Known = append(query.Known, known)
	}
	return &listAttempt{query: query, start: st.Position(), keySet: a.KeySetIn(st), ownerChecked: records.OwnerChecked}
}

// needsOwnerCheck reports whether an empty listing could be due to a mistyped owner.
// The id of some other object has no keys, which must not pass for "no keys".
func (a *Account) needsOwnerCheck(attempt *listAttempt) bool {
	noKeysEver := len(attempt.listing.Sessions) == 0 && len(attempt.query.Known) == 0
	ownerWasTyped := a.OwnerKey == "" && a.Keystore == ""
	return noKeysEver && ownerWasTyped && !attempt.ownerChecked
}

// CheckOwner asks the service whether the owner is a wallet. It returns an
// InputError if the owner is the id of something else. If the service cannot tell,
// or does not answer soon, it returns false and no error.
func (a *Account) CheckOwner(ctx context.Context) (confirmed bool, err error) {
	checker, ok := a.Provider.(provider.OwnerChecker)
	if !ok {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, ownerCheckTimeout)
	defer cancel()
	err = checker.CheckOwner(ctx)
	if mistake, ok := errors.AsType[*provider.InputError](err); ok {
		return false, &provider.InputError{Field: mistake.Field, Err: CleanErr(mistake.Err)}
	}
	return err == nil, nil
}

// storeListAttempt writes a listing, or its failure, to the account's records.
func (a *Account) storeListAttempt(st *state.State, attempt *listAttempt, configured []state.Origin) (recordsMoved bool) {
	if st.ReplacedSince(attempt.start) {
		// The listing relied on a checkpoint and on known keys that the new file may lack.
		a.env.takeUnsavedMemo(st)
		return true
	}
	if attempt.err == nil && a.KeySetIn(st) != attempt.keySet {
		// A twin's listing has moved the key set, which may have keys that this one did not ask about.
		a.env.takeUnsavedMemo(st)
		return true
	}
	listing := attempt.listing
	if listing.Place != "" {
		listing.Place = state.Digest(a.Protocol, listing.Place)
	}
	if attempt.err == nil {
		recordsMoved = st.FollowPlace(a.RecordsKey(), listing.Place, a.Origin, configured)
	}

	records := a.ClaimRecords(st)
	memo := a.env.takeUnsavedMemo(st)
	if recordsMoved {
		records.Error = "another process changed which keys belong to it during the listing; list it again"
		return true
	}
	if json.Valid(memo) {
		records.Memo = memo
		records.MemoFor = a.settingsDigest()
	}
	if errors.Is(attempt.err, provider.ErrWatchOnly) {
		a.joinTwinAtSameEndpoint(st)
	}
	if attempt.err != nil {
		laterListingSucceeded := attempt.start.Seq < records.ReadSeq && records.Error == ""
		if !laterListingSucceeded {
			records.Error = records.Advice.Message(a.RedactErr(attempt.err))
		}
		return false
	}

	now := a.Registry.Now()
	records.Account.URL = a.Origin.URL
	records.OwnerChecked = attempt.ownerChecked
	if attempt.query.Afresh || records.RescannedAt.IsZero() {
		records.RescannedAt = now.UTC()
	}
	placeBefore := records.Place
	st.MergeListing(a.RecordsKey(), listing, a.Service.Includes, attempt.start.Seq, now)
	if records.Place == placeBefore {
		return false
	}
	// Rows can join a twin's only once a listing has confirmed their place, as this one has.
	return st.FollowPlace(a.RecordsKey(), listing.Place, a.Origin, configured)
}
