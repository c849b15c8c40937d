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

// statesOf returns the states that a key was last listed with, which are kept in its Ref.
// It returns nil for a key that was never listed, such as a pending one.
func statesOf(key provider.Session) []state {
	var states []state
	if json.Unmarshal(key.Ref, &states) != nil {
		return nil
	}
	return slices.DeleteFunc(states, func(s state) bool { return s.ExpiresAt == nil })
}

// slotsOf returns the slots that a key was listed in, or both of its slots if it never was.
func slotsOf(key provider.Session) []slot {
	var slots []slot
	for _, s := range statesOf(key) {
		slots = append(slots, s.slot())
	}
	if slots == nil {
		return bothSlots(key.Key)
	}
	return slots
}

func bothSlots(address string) []slot {
	key := common.HexToAddress(address)
	return []slot{{key: key, kind: channelKind}, {key: key, kind: appKind}}
}

// List implements provider.Provider. Besides the live keys, it reports what became of
// each known or suspected key.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	var wanted []slot
	known := map[string]provider.Session{}
	for _, key := range q.Known {
		if key.State.Live() {
			known[key.Key] = key
			wanted = append(wanted, slotsOf(key)...)
		}
	}
	for _, address := range q.Suspects {
		wanted = append(wanted, bothSlots(address)...)
	}

	current, err := p.readSnapshot(ctx, wanted)
	if err != nil {
		return provider.Listing{}, err
	}
	if current.isOlderThan(known) {
		return provider.Listing{}, errors.New("the node shows an older version of a key than was read before; try again shortly")
	}
	return p.listingOf(current, known), nil
}

// isOlderThan reports whether any slot has a lower version than it had in an earlier listing.
// Versions only rise, so such a snapshot is stale.
func (current snapshot) isOlderThan(known map[string]provider.Session) bool {
	versionSeen := map[slot]uint64{}
	for _, key := range known {
		for _, s := range statesOf(key) {
			versionSeen[s.slot()] = s.Version
		}
	}
	return slices.ContainsFunc(slices.Concat(current.live, current.ended), func(s state) bool {
		return s.Version < versionSeen[s.slot()]
	})
}

// listingOf makes a row for each address. known has the rows that were live before, by address.
func (p *accountProvider) listingOf(current snapshot, known map[string]provider.Session) provider.Listing {
	listing := provider.Listing{
		Place:       current.address + p.account.Owner,
		Notes:       yellow.MainnetWarning(p.account, mainnet),
		ClockOffset: current.clock.Offset(),
	}
	if current.release.isLimited() {
		listing.Notes = append(listing.Notes, current.release.limitation())
	}

	live := groupByKey(current.live)
	for _, address := range slices.Sorted(maps.Keys(live)) {
		key := activeSession(live[address])
		if current.release.needsKeyToRevoke() && !p.env.Holds(address) {
			key.Irrevocable = current.release.limitation() + "; this key works until it expires, so withdraw the funds that it can reach"
		}
		listing.Sessions = append(listing.Sessions, key)
	}
	ended := groupByKey(current.ended)
	for _, address := range slices.Sorted(maps.Keys(ended)) {
		if live[address] == nil {
			listing.Sessions = append(listing.Sessions, endedSession(ended[address], known[address]))
		}
	}
	// A node never deletes a state. If it has none for a key that was listed before, it is
	// not the node that listed it.
	for _, address := range slices.Sorted(maps.Keys(known)) {
		wasListed := statesOf(known[address]) != nil
		if wasListed && live[address] == nil && ended[address] == nil {
			yellow.AddKeyOfOtherNode(&listing, known[address], current.clock.Now())
		}
	}
	return listing
}

// activeSession describes one address, given its one or two states. It expires with the
// later of them, and is labelled with its applications, or else with its assets.
func activeSession(states []state) provider.Session {
	key := provider.Session{Key: states[0].Key.Hex(), State: provider.Active, Cap: "no cap"}
	var applications []string
	for _, s := range states {
		if s.expiry().After(key.ExpiresAt) {
			key.ExpiresAt = s.expiry()
		}
		key.Permissions = append(key.Permissions, s.permissions()...)
		key.Details = append(key.Details, provider.Detail{Name: "Record", Value: fmt.Sprintf("%s, version %d", s.Kind, s.Version)})
		if s.Kind == channelKind {
			key.Terms.Permissions = slices.Sorted(slices.Values(s.Assets))
			continue
		}
		applications = s.Apps
		key.Terms.App = strings.Join(s.Apps, ",")
		if len(s.AppSessions) > 0 {
			key.Terms.Options = provider.Values{termAppSession: strings.Join(s.AppSessions, ",")}
		}
	}

	if len(applications) > 0 {
		key.Label = strings.Join(applications, ", ")
	} else {
		key.Label = strings.Join(key.Terms.Permissions, ", ")
	}
	key.Ref, _ = json.Marshal(states) // A state has only plain fields.
	return key
}

// endedSession describes an address whose states have all ended. previous is its row from
// an earlier listing, or the zero Session.
func endedSession(states []state, previous provider.Session) provider.Session {
	key := activeSession(states)
	// Another tool may revoke by moving the expiry into the past, and keep the scope.
	cutShort := key.ExpiresAt.Before(previous.ExpiresAt)
	if !cutShort && !slices.ContainsFunc(states, state.isRevocation) {
		key.State = provider.Expired
		key.Reason = "its expiry time has passed"
		return key
	}

	key.State = provider.Revoked
	key.Reason = "the wallet revoked it"
	// A revocation erases the scope and the expiry, so the earlier row supplies them.
	if previous.Key != "" {
		key.Label = previous.Label
		key.ExpiresAt = previous.ExpiresAt
		key.Permissions = previous.Permissions
		key.Terms = previous.Terms
	}
	return key
}
