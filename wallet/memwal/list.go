package memwal

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// sessionRef is the JSON in Session.Ref.
type sessionRef struct {
	Account sui.Address `json:"account"`
	Package sui.Address `json:"package"`
}

// refOf decodes a session's Ref. A key that has never been listed has none.
func refOf(session provider.Session) (sessionRef, bool) {
	var ref sessionRef
	err := json.Unmarshal(session.Ref, &ref)
	return ref, err == nil && !ref.Account.IsZero()
}

// List reads the keys of the owner's account in every registry.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, round := sui.Begin(ctx)
	defer round.End()
	knownIDs := p.knownIDs()
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, knownIDs...) })
	chain, err := p.Tip(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	p.clockOffset.Store(int64(chain.ClockOffset()))
	deployments, err := p.readDeployments(ctx)
	if err != nil {
		return provider.Listing{}, err
	}

	listing := provider.Listing{Place: chain.Place(p.Owner, p.registries[0]), ClockOffset: chain.ClockOffset()}
	var gaps []string
	if stale := chain.Gap(); stale != "" {
		gaps = append(gaps, stale)
	}
	for _, d := range deployments {
		if err := p.listDeployment(&listing, d, q.Known); err != nil {
			gaps = append(gaps, listing.Advice.Message(err))
		}
	}
	if err := checkRegistriesCover(deployments, q.Known); err != nil {
		gaps = append(gaps, listing.Advice.Message(err))
	}
	listing.Gap = strings.Join(gaps, "; ")
	listing.Frozen = allFrozen(deployments)
	listing.Unopened = !hasAccount(deployments) && listing.Gap == ""
	return listing, nil
}

// listDeployment adds a deployment's keys to the listing. An error is a gap in the listing.
func (p *accountProvider) listDeployment(listing *provider.Listing, d deployment, known []provider.Session) error {
	if d.err != nil {
		return d.err
	}
	if d.account != nil {
		listing.Notes = append(listing.Notes, d.summary())
		for _, key := range d.account.keys {
			listing.Sessions = append(listing.Sessions, p.sessionOf(d, key))
		}
		return nil
	}
	// An account cannot be deleted, so if it was listed before, the endpoint is at fault.
	listedBefore := slices.ContainsFunc(known, func(s provider.Session) bool { return s.Slot == d.slot() && s.Ref != nil })
	if listedBefore {
		return fmt.Errorf("the endpoint no longer shows the owner's %s; try again, or use another endpoint", d.accountName())
	}
	if !d.legacy {
		listing.Notes = append(listing.Notes, "the owner is not registered with MemWal yet; the first grant does that")
	}
	return nil
}

// checkRegistriesCover fails if a live key is in a registry that has been removed from
// the settings. Without a gap, that key would be taken for revoked.
func checkRegistriesCover(deployments []deployment, known []provider.Session) error {
	for _, session := range known {
		if session.State.Live() && !hasSlot(deployments, session.Slot) {
			return advice.Errorf("registry %s had live keys but is not in the account's settings; to add it back beside any other old registries, %s",
				session.Slot, advice.ChangeSetting(settingLegacy))
		}
	}
	return nil
}

func hasAccount(deployments []deployment) bool {
	return slices.ContainsFunc(deployments, func(d deployment) bool { return d.account != nil })
}

// allFrozen reports whether every account of the owner is known to be frozen. A key that
// was copied to both generations can act while either account is active.
func allFrozen(deployments []deployment) bool {
	for _, d := range deployments {
		active := d.account != nil && d.account.active
		if active || d.err != nil {
			return false
		}
	}
	return hasAccount(deployments)
}

// summary describes the account in a few words, such as "3 of 20 keys, frozen".
func (d deployment) summary() string {
	summary := fmt.Sprintf("%d of %d keys", len(d.account.keys), maxKeys)
	switch {
	case d.account.quarantined:
		summary += ", quarantined by MemWal"
	case !d.account.active:
		summary += ", frozen"
	case len(d.account.keys) >= maxKeys && !d.legacy:
		summary += ", full"
	}
	if d.legacy {
		return "old generation: " + summary
	}
	return summary
}

// sessionOf describes one key of a deployment's account.
func (p *accountProvider) sessionOf(d deployment, key delegate) provider.Session {
	address := sui.AddressOf(keyring.Ed25519, key.public)
	s := provider.Session{
		Key:       key.key(),
		Slot:      d.slot(),
		Label:     key.label,
		State:     provider.Active,
		CreatedAt: key.created,
		Permissions: []provider.Permission{
			{Name: "read all memories"},
			{Name: "write memories"},
			{Name: "erase memories from search", Destructive: true},
		},
		Cap:  "no cap",
		Link: p.Link("object", d.account.ID.String()),
		Details: []provider.Detail{
			{Name: "Account id", Value: d.account.ID.String()},
			{Name: "In use", Value: d.summary()},
			{Name: "Sui address", Value: address.String()},
		},
	}
	s.Ref, _ = json.Marshal(sessionRef{Account: d.account.ID, Package: d.origin}) // Addresses always marshal.
	// A rotation copies Terms, and a first-generation label may be too long for a new key.
	if checkLabel(key.label) == nil {
		s.Terms.Label = key.label
	}
	switch {
	case d.account.quarantined:
		s.State = provider.Suspended
		s.Reason = "MemWal has quarantined the account. The key works again if that is lifted and you unfreeze; it can be revoked now."
		s.Warnings = append(s.Warnings, "Account quarantined: only MemWal's operator can lift it")
	case !d.account.active:
		s.State = provider.Suspended
		s.Reason = "The account is frozen. The key works again once you unfreeze it, unless it is revoked first."
	}
	if d.legacy {
		s.Warnings = append(s.Warnings, "Old generation: any copy of this key in the current account must be revoked separately")
	}
	if key.address != address {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Address mismatch: the key was registered with %s, which is not its own address; whoever controls that may be able to decrypt too", key.address))
	}
	return s
}
