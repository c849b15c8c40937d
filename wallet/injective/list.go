package injective

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"mayfly/session/provider"
)

// ref is a Session's Ref.
type ref struct {
	Handles []handle   `json:"handles,omitempty"`
	Caps    []firstCap `json:"caps,omitempty"`
	// Bespoke says that it has limits that a new grant could not repeat.
	Bespoke bool `json:"bespoke,omitempty"`
}

func refOf(s provider.Session) (r ref) {
	_ = json.Unmarshal(s.Ref, &r) // a key that was never listed has none
	return r
}

func (p *client) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	known := map[string]provider.Session{}
	var live []string
	var funds []query
	for _, s := range q.Known {
		if known[s.Key] = s; s.State.Live() {
			if live = append(live, s.Key); s.Local && len(funds) < fundsAtOnce {
				funds = append(funds, holdingsOf(s.Key))
			}
		}
	}
	l, err := p.readBeside(ctx, reading{slices.Concat(q.Suspects, live), q.Brief}, funds)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{Place: p.chainID + " " + p.account.Owner, ClockOffset: l.clock.Offset}
	stale := l.stale()
	switch {
	case stale != nil:
		listing.Gap = stale.Error()
	case l.drifted:
		listing.Gap = "the endpoint does not answer at a given height, so a key may have slipped between two pages; give another --url"
	case l.noFees != nil:
		listing.Gap = fmt.Sprintf("fee allowances could not be listed, so a key that has nothing else may be missing (%v); try again, or give another --url", l.noFees)
	}
	for _, key := range slices.Sorted(maps.Keys(l.records)) {
		s := p.row(key, inOrder(l.records[key]), known[key])
		if stale != nil {
			s.State, s.Reason = provider.Unknown, stale.Error()
		} else if !l.whole(key) {
			s.State, s.Reason = provider.Unknown, "it can act, but its fee allowance could not be read"
			keepFees(&s, known[key])
		}
		listing.Sessions = append(listing.Sessions, s)
	}
	// A gap among the fee allowances says nothing against a key that was asked for by name.
	for _, key := range live {
		if s := known[key]; l.asked[key] && l.records[key] == nil && stale == nil && !l.drifted && !s.ReadAt.IsZero() {
			s.State, s.Reason = provider.Revoked, "no longer listed by the service"
			if !s.ExpiresAt.IsZero() && s.ExpiresAt.Before(l.time) {
				s.State, s.Reason = provider.Expired, "past its expiry"
			}
			listing.Sessions = append(listing.Sessions, s)
		}
	}
	// A dead key is listed for as long as it has coins to sweep.
	for _, s := range q.Known {
		if !s.State.Live() && s.Funds != "" && l.records[s.Key] == nil && stale == nil {
			listing.Sessions = append(listing.Sessions, s)
		}
	}
	p.addFunds(ctx, l.head, listing.Sessions, known)
	return listing, nil
}

// keepFees lets a revocation take a fee allowance that was listed before.
func keepFees(s *provider.Session, known provider.Session) {
	note := refOf(*s)
	for _, h := range refOf(known).Handles {
		if h.Fees {
			note.Handles = append(note.Handles, h)
		}
	}
	s.Ref, _ = json.Marshal(note) // plain fields
}

// later gives the later of two expiries, of which zero is never.
func later(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && a.After(b) {
		return a
	}
	return b
}

func (p *client) row(key string, records []record, known provider.Session) provider.Session {
	// The option is always there, so that a rotation brings back no revoked fee allowance.
	s := provider.Session{Key: key, State: provider.Active, ExpiresAt: records[0].expires, Terms: provider.Request{Options: provider.Values{termFees: ""}}}
	var note ref
	for _, r := range records {
		s.ExpiresAt = later(s.ExpiresAt, r.expires)
		if last := len(s.Permissions) - 1; last >= 0 && s.Permissions[last].Name == r.name() {
			s.Permissions[last].ExpiresAt = later(s.Permissions[last].ExpiresAt, r.expires)
		} else {
			s.Permissions = append(s.Permissions, provider.Permission{Name: r.name(), ExpiresAt: r.expires})
		}
		s.Details = append(s.Details, r.detail())
		if r.revocable() {
			note.Handles = append(note.Handles, r.handle)
		}
		first := p.firstCapOf(key, r, known)
		if first != nil {
			note.Caps = append(note.Caps, firstCap{r.handle, first, r.expires})
		}
		switch {
		case r.form == formGeneric:
			s.Terms.Permissions = append(s.Terms.Permissions, r.Type)
		case r.form == formSend:
			s.Allowances, note.Bespoke = allowances(r.left, first), note.Bespoke || len(r.receivers) > 0
			for _, a := range s.Allowances {
				s.Terms.Allow = append(s.Terms.Allow, provider.Allowance{Asset: a.Asset, Limit: a.Limit})
			}
		case r.form == formFees && len(r.left) == 1 && r.left[0].Denom == inj:
			s.Terms.Options[termFees] = allowances(r.left, first)[0].Limit.String()
		default:
			note.Bespoke = true
		}
	}
	if s.Warnings, s.Root = warningsOn(records); s.Root {
		s.Allowances, s.Cap = nil, "unlimited" // a cap beside such a power would only mislead
	} else if s.Allowances == nil {
		s.Cap = capOf(records)
	}
	if len(records) == 1 && records[0].Fees {
		s.Warnings = append(s.Warnings, "Fees only: it has no grant left, but can still pay for any transaction of its own with your INJ.")
	}
	if note.Handles == nil {
		s.Irrevocable = "Mayfly does not know which message type this kind of grant is revoked by; use the app that made it, or 'injectived tx authz revoke'"
	}
	s.Ref, _ = json.Marshal(note) // plain fields
	return s
}

func (r record) detail() provider.Detail {
	until := "no expiry"
	if !r.expires.IsZero() {
		until = "until " + r.expires.UTC().Format("2006-01-02 15:04:05 UTC")
	}
	if r.Fees {
		return provider.Detail{Name: "Fees", Value: until + "; " + r.terms()}
	}
	return provider.Detail{Name: "Grant", Value: fmt.Sprintf("%s, %s; %s", cmp.Or(r.Type, r.kind), until, r.terms())}
}

// allowances tells usage only where the first amounts are known.
func allowances(left, first coins) (list []provider.Allowance) {
	for _, c := range first {
		used := coin{c.Denom, c.Amount.Sub(left.of(c.Denom))}
		list = append(list, provider.Allowance{Asset: c.Denom, Limit: c.shown(), Used: used.shown()})
	}
	if first == nil {
		for _, c := range left {
			list = append(list, provider.Allowance{Asset: c.Denom, Limit: c.shown(), Remainder: true})
		}
	}
	return list
}
