package dubhe

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// epochLength is the length of an epoch on mainnet and testnet. It is only used for estimates.
const epochLength = 24 * time.Hour

// briefSearchTimeout limits discovery in a listing that a revocation is waiting for.
const briefSearchTimeout = 10 * time.Second

// storageIDOf decodes a session's Ref, which is the id of its storage.
func storageIDOf(session provider.Session) (sui.Address, bool) {
	var id sui.Address
	err := json.Unmarshal(session.Ref, &id)
	return id, err == nil && !id.IsZero()
}

// List discovers the owner's storages, and reads the session in each.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, round := sui.Begin(ctx)
	defer round.End()
	p.prefetchListing(ctx, q)
	chain, err := p.Chain(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	// If this fails, no row is marked as untrusted. A survey that needs it reports the failure.
	trusted, trustedErr := p.trustedFrameworks(ctx)
	// The checkpoint's age is judged before the search, which can take minutes.
	staleness := chain.Gap()
	known, gaps := p.searchStorages(ctx, chain, q)
	slots, ids := known.locatedStorages()
	objects, err := p.Objects(ctx, ids...)
	if err != nil {
		return provider.Listing{}, err
	}

	listing := provider.Listing{
		Place:       chain.Place(p.Owner),
		Notes:       []string{text.Count(len(ids), "dapp")},
		ClockOffset: chain.ClockOffset(),
	}
	for i, id := range ids {
		current, ok := p.ownStorage(objects[id])
		if !ok || current.slot != slots[i] {
			gaps = append(gaps, missingStorageError(id))
			continue
		}
		if current.key != noSession {
			session := p.sessionOf(chain, known, current)
			if session.State.Live() && current.unsettledWrites() >= current.writeLimit {
				warning := listing.Advice.Sprintf("Write limit reached: every write fails until the fees are settled; %s", advice.Run(advice.Settle))
				session.Warnings = append(session.Warnings, warning)
			}
			if trustedErr == nil {
				session.Warnings = append(session.Warnings, trusted.warnIfUnknown(current.slot.framework())...)
			}
			listing.Sessions = append(listing.Sessions, session)
		}
		listing.Sessions = append(listing.Sessions, formerSessions(current, q.Known)...)
	}
	if err := p.addFunds(ctx, chain, listing.Sessions, q.Known); err != nil {
		listing.Notes = append(listing.Notes, "balances not read")
	}
	setGap(&listing, staleness, gaps)
	return listing, nil
}

// setGap joins the reasons why a listing may be incomplete. staleness may be empty.
func setGap(listing *provider.Listing, staleness string, gaps []error) {
	var messages []string
	if staleness != "" {
		messages = append(messages, staleness)
	}
	for _, gap := range gaps {
		messages = append(messages, listing.Advice.Message(gap))
	}
	listing.Gap = strings.Join(messages, "; ")
}

// searchStorages brings the memo up to date for a listing, and returns it with the gaps.
func (p *accountProvider) searchStorages(ctx context.Context, chain sui.Chain, q provider.Query) (*memo, []error) {
	searchCtx := ctx
	if q.Brief {
		var cancel context.CancelFunc
		searchCtx, cancel = context.WithTimeout(ctx, briefSearchTimeout)
		defer cancel()
	}
	var gaps []error
	known, err := p.updateMemo(func(m *memo) error {
		configuredErr := p.addConfiguredStorages(ctx, m)
		gaps = p.discover(searchCtx, chain, m, q)
		p.lookUpNames(searchCtx, m)
		return configuredErr
	})
	if err != nil {
		gaps = append(gaps, err)
	}
	return known, gaps
}

// sessionOf describes the current session of a storage.
func (p *accountProvider) sessionOf(chain sui.Chain, m *memo, s storage) provider.Session {
	title := m.title(s.slot)
	session := provider.Session{
		Key:       s.key.String(),
		Slot:      string(s.slot),
		Label:     title,
		State:     s.state(chain),
		ExpiresAt: s.deadline,
		Permissions: []provider.Permission{
			{Name: "write records"},
			{Name: "delete records", Destructive: true},
			{Name: "act in scenes"},
		},
		Allowances: []provider.Allowance{
			{Asset: "writes", Limit: decimal.NewFromUint64(s.writeLimit), Used: decimal.NewFromUint64(s.unsettledWrites())},
		},
		Link:  p.Link("object", s.ID.String()),
		Terms: provider.Request{App: s.ID.String()},
	}
	session.Ref, _ = json.Marshal(s.ID) // An address always marshals.
	grant := m.entry(s.slot).Grant
	if grant.Key == s.key {
		session.CreatedAt = grant.At
		session.Terms.TTL = grant.TTL
	}
	session.Details = []provider.Detail{
		{Name: "Dapp", Value: title},
		{Name: "Powers", Value: strings.Join(powers("the dapp"), "; ")},
		{Name: "Writes", Value: describeWrites(s, grant)},
		{Name: "Unsettled", Value: fmt.Sprintf("%d of %d writes have unpaid fees. Writing stops at the limit, but anyone can settle them, so it is no cap on the key", s.unsettledWrites(), s.writeLimit)},
		{Name: "Storage", Value: s.ID.String()},
		{Name: "Package", Value: s.slot.dappPackage()},
	}
	switch session.State {
	case provider.Lingering:
		nextEpoch := chain.EpochStart.Add(epochLength).UTC().Format("15:04 UTC on 2 Jan")
		session.Reason = fmt.Sprintf("Past its deadline, but Dubhe accepts it until Sui's next epoch begins, at about %s. Revoke it to end it now.", nextEpoch)
	case provider.Expired:
		session.Reason = "An epoch has begun since its deadline, so the contract refuses it."
	}
	return session
}

// describeWrites says how many writes a storage has had, since the grant if that is known.
func describeWrites(s storage, grant grantRecord) string {
	if grant.Key != s.key || grant.Writes == nil {
		return fmt.Sprintf("%d in all; how many since the grant is unknown", s.writes)
	}
	return fmt.Sprintf("%d since the grant, the owner's own included", s.writes-min(*grant.Writes, s.writes))
}

// formerSessions returns the known sessions that a storage once held. Those that were
// live are marked as revoked.
func formerSessions(s storage, known []provider.Session) []provider.Session {
	var former []provider.Session
	for _, session := range known {
		id, _ := storageIDOf(session)
		isCurrent := session.Key == s.key.String()
		if id != s.ID || isCurrent || session.State == provider.Pending {
			continue
		}
		if session.State.Live() {
			session.State = provider.Revoked
			session.Warnings = nil
			session.Reason = "The session was deactivated."
			if s.key != noSession {
				session.Reason = fmt.Sprintf("Replaced by %s: a dapp keeps one session for each owner.", text.Short(s.key.String()))
			}
		}
		former = append(former, session)
	}
	return former
}

// keysThatMayHoldFunds returns the keys whose balance matters: those that are live, were
// last seen with funds, or could be swept because their secret is in the keyring.
func (p *accountProvider) keysThatMayHoldFunds(sessions []provider.Session) []sui.Address {
	var keys []sui.Address
	for _, session := range sessions {
		key, err := sui.ParseAddress(session.Key)
		if err != nil {
			continue
		}
		if session.State.Live() || session.Funds != "" || p.env.Holds(session.Key) {
			keys = append(keys, key)
		}
	}
	return sortedUnique(keys)
}

// addFunds sets each session's Funds. If the balances cannot be read, it sets the last
// known ones and returns the error.
func (p *accountProvider) addFunds(ctx context.Context, chain sui.Chain, sessions, known []provider.Session) error {
	// Including the known sessions usually makes this the query that was prefetched.
	balances, err := p.Balances(ctx, chain, p.keysThatMayHoldFunds(slices.Concat(known, sessions))...)
	if err != nil {
		keepLastFunds(sessions, known)
		return err
	}
	for i := range sessions {
		session := &sessions[i]
		key, _ := sui.ParseAddress(session.Key) // A session's key is always an address.
		session.Funds = formatFunds(balances[key])
		if session.Funds == "" && session.State.Live() {
			session.Details = append(session.Details, provider.Detail{Name: "Gas", Value: "none; it can write only if someone funds or sponsors it"})
		}
	}
	return nil
}

func keepLastFunds(sessions, known []provider.Session) {
	for i, session := range sessions {
		sameKey := func(other provider.Session) bool { return other.Key == session.Key }
		if at := slices.IndexFunc(known, sameKey); at >= 0 {
			sessions[i].Funds = known[at].Funds
		}
	}
}

// formatFunds formats a balance for Session.Funds, which is empty if there are none.
func formatFunds(balance sui.Mist) string {
	if balance == 0 {
		return ""
	}
	return balance.String()
}
