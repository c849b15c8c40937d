package nitronode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// statesOf returns the states that a row was drawn from.
func statesOf(s provider.Session) []state {
	var states []state
	if json.Unmarshal(s.Ref, &states) != nil {
		return nil // a grant under way has none
	}
	return slices.DeleteFunc(states, func(s state) bool { return s.ExpiresAt == nil })
}

// slotsOf returns where a key is known to be, or else everywhere it could be.
func slotsOf(s provider.Session) []slot {
	var slots []slot
	for _, st := range statesOf(s) {
		slots = append(slots, st.slot())
	}
	if slots == nil {
		for _, k := range kinds {
			slots = append(slots, slot{common.HexToAddress(s.Key), k})
		}
	}
	return slots
}

func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	var wanted []slot
	known := map[string]provider.Session{}
	for _, s := range q.Known {
		if s.State.Live() {
			wanted, known[s.Key] = append(wanted, slotsOf(s)...), s
		}
	}
	for _, key := range q.Suspects {
		wanted = append(wanted, slotsOf(provider.Session{Key: key})...)
	}
	snap, err := p.read(ctx, wanted)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{
		Place:       snap.address + p.account.Owner,
		Notes:       yellow.Disguised(p.account, mainnet),
		ClockOffset: snap.clock.Offset(),
	}
	limit := snap.release.limit()
	if limit != "" {
		listing.Notes = append(listing.Notes, limit)
	}
	live, dead := byKey(snap.live), byKey(snap.dead)
	for key, s := range known {
		for _, seen := range statesOf(s) {
			older := func(st state) bool { return st.slot() == seen.slot() && st.Version < seen.Version }
			if slices.ContainsFunc(slices.Concat(live[key], dead[key]), older) {
				return provider.Listing{}, errors.New("the node shows an older version of a key than was read before; try again shortly")
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(live)) {
		s := row(live[key])
		if snap.release.needsKey() && !p.env.Holds(key) {
			s.Irrevocable = limit + "; it acts until it expires, so withdraw the funds that it can reach"
		}
		listing.Sessions = append(listing.Sessions, s)
	}
	for _, key := range slices.Sorted(maps.Keys(dead)) {
		if live[key] == nil {
			listing.Sessions = append(listing.Sessions, ended(dead[key], known[key]))
		}
	}
	// A node keeps its records for good, even of dead keys.
	for _, key := range slices.Sorted(maps.Keys(known)) {
		if live[key] == nil && dead[key] == nil && statesOf(known[key]) != nil {
			yellow.Stray(&listing, known[key], snap.clock.Now())
		}
	}
	return listing, nil
}

// row describes one address. It lasts as long as the longer of its kinds.
func row(states []state) provider.Session {
	s := provider.Session{Key: states[0].Key.Hex(), State: provider.Active, Cap: "no cap"}
	var names []string
	for _, st := range states {
		if st.expiry().After(s.ExpiresAt) {
			s.ExpiresAt = st.expiry()
		}
		permit := func(prefix string, scope []string) {
			for _, name := range slices.Sorted(slices.Values(scope)) {
				s.Permissions = append(s.Permissions, provider.Permission{Name: prefix + name, ExpiresAt: st.expiry()})
			}
		}
		permit("", st.Assets)
		permit("app:", st.Apps)
		permit("app-session:", st.AppSessions)
		s.Details = append(s.Details, provider.Detail{Name: "Record", Value: fmt.Sprintf("%s, version %d", st.Kind, st.Version)})
		if st.Kind == channelKind {
			s.Terms.Permissions = slices.Sorted(slices.Values(st.Assets))
			continue
		}
		names, s.Terms.App = st.Apps, strings.Join(st.Apps, ",")
		if len(st.AppSessions) > 0 {
			s.Terms.Options = provider.Values{termAppSession: strings.Join(st.AppSessions, ",")}
		}
	}
	if len(names) == 0 {
		names = s.Terms.Permissions
	}
	s.Label = strings.Join(names, ", ")
	s.Ref, _ = json.Marshal(states) // plain fields
	return s
}

// ended describes a dead key. A revocation wipes the scope and the expiry, so
// the last known row supplies them.
func ended(states []state, known provider.Session) provider.Session {
	s := row(states)
	if !slices.ContainsFunc(states, state.revokes) && !s.ExpiresAt.Before(known.ExpiresAt) {
		s.State, s.Reason = provider.Expired, "its time ran out"
		return s
	}
	if known.Key != "" {
		s.Label, s.ExpiresAt, s.Permissions, s.Terms = known.Label, known.ExpiresAt, known.Permissions, known.Terms
	}
	s.State, s.Reason = provider.Revoked, "the wallet revoked it"
	return s
}
