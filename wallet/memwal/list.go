package memwal

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// ref is a row's Ref.
type ref struct {
	Account sui.Address `json:"account"`
	Package sui.Address `json:"package"`
}

func refOf(s provider.Session) (r ref, ok bool) {
	ok = json.Unmarshal(s.Ref, &r) == nil && !r.Account.IsZero()
	return r, ok
}

// List says Frozen only when every account of the owner is known to be, since a
// key copied to both generations acts while either is active.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, round := sui.Begin(ctx)
	defer round.End()
	trail := p.trail()
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, trail...) })
	chain, err := p.Tip(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	p.clockOffset.Store(int64(chain.ClockOffset()))
	deployments, err := p.read(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	var (
		listing        = provider.Listing{Place: chain.Place(p.Owner, p.registries[0]), ClockOffset: chain.ClockOffset()}
		gaps           = []string{chain.Gap()}
		active, frozen bool
	)
	for _, d := range deployments {
		seenBefore := slices.ContainsFunc(q.Known, func(s provider.Session) bool { return s.Slot == d.slot() && s.Ref != nil })
		switch {
		case d.err != nil:
			gaps = append(gaps, d.err.Error())
		case d.account == nil && seenBefore: // accounts are never deleted
			gaps = append(gaps, fmt.Sprintf("the endpoint no longer shows the owner's %s; try again, or use another endpoint", d.name()))
		case d.account == nil && !d.old:
			listing.Notes = append(listing.Notes, "no account yet; the first grant creates it")
		case d.account != nil:
			active, frozen = active || d.account.active, frozen || !d.account.active
			listing.Notes = append(listing.Notes, d.note())
			for _, k := range d.account.keys {
				listing.Sessions = append(listing.Sessions, p.row(d, k))
			}
		}
	}
	for _, s := range q.Known {
		if s.State.Live() && !slices.ContainsFunc(deployments, func(d deployment) bool { return d.slot() == s.Slot }) {
			gaps = append(gaps, fmt.Sprintf("keys were listed in registry %s; put it back in the account's %s", s.Slot, settingLegacy))
			break
		}
	}
	listing.Gap = strings.Join(slices.DeleteFunc(gaps, func(gap string) bool { return gap == "" }), "; ")
	unread := slices.ContainsFunc(deployments, func(d deployment) bool { return d.err != nil })
	listing.Frozen, listing.Unopened = frozen && !active && !unread, !frozen && !active && listing.Gap == ""
	return listing, nil
}

func (d deployment) note() string {
	note := fmt.Sprintf("%d of %d keys", len(d.account.keys), maxKeys)
	switch {
	case d.account.quarantined:
		note += ", quarantined by MemWal"
	case !d.account.active:
		note += ", frozen"
	case len(d.account.keys) >= maxKeys && !d.old:
		note += ", full"
	}
	if d.old {
		return "old generation: " + note
	}
	return note
}

func (p *accountProvider) row(d deployment, k delegate) provider.Session {
	address := sui.AddressOf(keyring.Ed25519, k.public)
	s := provider.Session{
		Key: k.key(), Slot: d.slot(), Label: k.label, State: provider.Active, CreatedAt: k.created,
		Permissions: []provider.Permission{{Name: "read all memories"}, {Name: "write memories"}, {Name: "erase memories from search", Destructive: true}},
		Cap:         "no cap",
		Link:        p.Link("object", d.account.ID.String()),
		Details: []provider.Detail{
			{Name: "Account id", Value: d.account.ID.String()},
			{Name: "In use", Value: d.note()},
			{Name: "Sui address", Value: address.String()},
		},
	}
	s.Ref, _ = json.Marshal(ref{d.account.ID, d.origin}) // addresses always marshal
	if checkLabel(k.label) == nil {
		s.Terms.Label = k.label
	}
	switch {
	case d.account.quarantined:
		s.State, s.Reason = provider.Suspended, "MemWal has quarantined the account. The key returns if that is lifted and you unfreeze; it can be revoked now."
		s.Warnings = append(s.Warnings, "Account quarantined: only MemWal's operator can lift it")
	case !d.account.active:
		s.State, s.Reason = provider.Suspended, "The account is frozen. The key returns on unfreezing, unless it is revoked first."
	}
	if d.old {
		s.Warnings = append(s.Warnings, "Old generation: a copy of this key in the current account is revoked separately")
	}
	if k.address != address {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Address mismatch: the key was registered with %s, which is not its own and may decrypt too", k.address))
	}
	return s
}
