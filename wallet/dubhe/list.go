package dubhe

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// epochLength is that of mainnet and testnet. It serves for estimates only.
const epochLength = 24 * time.Hour

// briefSearch bounds discovery in a listing that a revocation waits for.
const briefSearch = 10 * time.Second

// storageOf reads a row's Ref, which is its storage's id.
func storageOf(s provider.Session) (id sui.Address, ok bool) {
	ok = json.Unmarshal(s.Ref, &id) == nil && !id.IsZero()
	return id, ok
}

func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, round := sui.Begin(ctx)
	defer round.End()
	p.listAhead(ctx, q)
	chain, err := p.Chain(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	trusted, untold := p.trusted(ctx) // only a survey needs it, and tells of a failure
	gaps, searching := []string{chain.Gap()}, ctx
	if q.Brief {
		var stop context.CancelFunc
		searching, stop = context.WithTimeout(ctx, briefSearch)
		defer stop()
	}
	n, err := p.search(func(n *notes) error {
		err := p.readByHand(ctx, n)
		gaps = append(gaps, p.discover(searching, chain, n, q)...)
		p.name(searching, n)
		return err
	})
	if err != nil {
		gaps = append(gaps, err.Error())
	}
	slots, ids := n.storages()
	objects, err := p.Objects(ctx, ids...)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{Place: chain.Place(p.Owner), Notes: []string{text.Count(len(ids), "dapp")}, ClockOffset: chain.ClockOffset()}
	for i, id := range ids {
		s, ok := p.own(objects[id])
		if !ok || s.slot != slots[i] {
			gaps = append(gaps, unreadable(id).Error())
			continue
		}
		if !s.key.IsZero() {
			row := p.row(chain, n, s)
			if untold == nil {
				row.Warnings = append(row.Warnings, trusted.warning(s.slot.framework())...)
			}
			listing.Sessions = append(listing.Sessions, row)
		}
		listing.Sessions = append(listing.Sessions, ended(s, q.Known)...)
	}
	if err := p.addFunds(ctx, chain, listing.Sessions, q.Known); err != nil {
		listing.Notes = append(listing.Notes, "balances not read")
	}
	listing.Gap = strings.Join(slices.DeleteFunc(gaps, func(gap string) bool { return gap == "" }), "; ")
	return listing, nil
}

func (p *accountProvider) row(chain sui.Chain, n *notes, s storage) provider.Session {
	title, writes := n.title(s.slot), fmt.Sprintf("%d in all; how many since the grant is unknown", s.writes)
	row := provider.Session{
		Key: s.key.String(), Slot: string(s.slot), Label: title, State: s.state(chain), ExpiresAt: s.deadline,
		Permissions: []provider.Permission{{Name: "write records"}, {Name: "delete records", Destructive: true}, {Name: "act in scenes"}},
		Allowances:  []provider.Allowance{{Asset: "writes", Limit: decimal.NewFromUint64(s.limit), Used: decimal.NewFromUint64(s.unsettled())}},
		Link:        p.Link("object", s.ID.String()),
		Terms:       provider.Request{App: s.ID.String()},
	}
	row.Ref, _ = json.Marshal(s.ID) // addresses always marshal
	if grant := n.place(s.slot).Grant; grant.Key == s.key {
		row.CreatedAt, row.Terms.TTL = grant.At, grant.TTL
		if grant.Writes != nil {
			writes = fmt.Sprintf("%d since the grant, the owner's own included", s.writes-min(*grant.Writes, s.writes))
		}
	}
	row.Details = []provider.Detail{
		{Name: "Dapp", Value: title},
		{Name: "Powers", Value: strings.Join(powers("the dapp"), "; ")},
		{Name: "Writes", Value: writes},
		{Name: "Unsettled", Value: fmt.Sprintf("%d of %d writes; at the limit, writing stops until anyone settles, so it is no cap on the key", s.unsettled(), s.limit)},
		{Name: "Storage", Value: s.ID.String()},
		{Name: "Package", Value: s.slot.dappPackage()},
	}
	switch row.State {
	case provider.Lingering:
		row.Reason = fmt.Sprintf("Past its deadline, but Dubhe accepts it until the epoch turns, at about %s. Revoke it to end it now.",
			chain.EpochStart.Add(epochLength).UTC().Format("15:04 UTC on 2 Jan"))
	case provider.Expired:
		row.Reason = "An epoch has begun since its deadline, so the contract refuses it."
	}
	if row.State.Live() && s.unsettled() >= s.limit {
		row.Warnings = append(row.Warnings, "Write limit reached: every write fails until 'mayfly settle' clears the count")
	}
	return row
}

// ended returns the rows of keys that s once held.
func ended(s storage, known []provider.Session) (rows []provider.Session) {
	for _, row := range known {
		if id, _ := storageOf(row); id != s.ID || row.Key == s.key.String() || row.State == provider.Pending {
			continue
		}
		if row.State.Live() {
			row.State, row.Reason, row.Warnings = provider.Revoked, "The session was deactivated.", nil
			if !s.key.IsZero() {
				row.Reason = fmt.Sprintf("Replaced by %s: a dapp keeps one session for each owner.", text.Short(s.key.String()))
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// mayHoldFunds returns the live keys and those that may be swept, each once and in order.
func (p *accountProvider) mayHoldFunds(rows []provider.Session) (keys []sui.Address) {
	for _, row := range rows {
		if key, err := sui.ParseAddress(row.Key); err == nil && (row.State.Live() || row.Funds != "" || p.env.Holds(row.Key)) {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, byBytes)
	return slices.Compact(keys)
}

// addFunds reads the balances that matter. If that fails, they stay as last read.
func (p *accountProvider) addFunds(ctx context.Context, chain sui.Chain, rows, known []provider.Session) error {
	// With the known rows, this is most often what listAhead has asked.
	balances, err := p.Balances(ctx, chain, p.mayHoldFunds(slices.Concat(known, rows))...)
	for i := range rows {
		if err != nil {
			if at := slices.IndexFunc(known, func(s provider.Session) bool { return s.Key == rows[i].Key }); at >= 0 {
				rows[i].Funds = known[at].Funds
			}
			continue
		}
		key, _ := sui.ParseAddress(rows[i].Key) // a row's key is an address
		rows[i].Funds = funds(balances[key])
		if rows[i].Funds == "" && rows[i].State.Live() {
			rows[i].Details = append(rows[i].Details, provider.Detail{Name: "Gas", Value: "none; it can write only if someone funds or sponsors it"})
		}
	}
	return err
}

func funds(balance sui.Mist) string {
	if balance == 0 {
		return ""
	}
	return balance.String()
}
