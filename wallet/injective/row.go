package injective

import (
	"encoding/json"
	"slices"
	"time"

	"mayfly/session/provider"
)

// ref is what this package stores in Session.Ref.
type ref struct {
	// Handles lets the key be revoked even if the node cannot list its records again.
	Handles []handle     `json:"handles,omitempty"`
	Caps    []initialCap `json:"caps,omitempty"`
	// CustomLimits says that the key has limits that a new grant could not repeat.
	CustomLimits bool `json:"bespoke,omitempty"`
	// FeeExpiries are those of the key's earlier fee allowances. See feeexpiry.go.
	FeeExpiries []time.Time `json:"fee_expiries,omitempty"`
}

// refOf returns the zero ref for a key that was never listed.
func refOf(s provider.Session) ref {
	var r ref
	_ = json.Unmarshal(s.Ref, &r)
	return r
}

func (r ref) encode() json.RawMessage {
	encoded, _ := json.Marshal(r) // A ref has only plain fields.
	return encoded
}

// sessionOf combines a key's records into one active session. There must be at least one
// record, and they must be in the order of sortedByRisk. stored is the key's session
// before this listing, if it had one.
func (c *client) sessionOf(key string, records []record, stored provider.Session) provider.Session {
	s := provider.Session{
		Key:         key,
		State:       provider.Active,
		ExpiresAt:   records[0].expires,
		Permissions: permissionsOf(records),
		Warnings:    warningsFor(records),
		Root:        isRootKey(records),
		// The option is present even when empty. Otherwise a rotation would fall back on the
		// original request, and bring back a fee allowance that has been revoked.
		Terms: provider.Request{Options: provider.Values{termFees: ""}},
	}
	var keyRef ref
	for _, r := range records {
		s.ExpiresAt = laterExpiry(s.ExpiresAt, r.expires)
		s.Details = append(s.Details, r.detail())
		if r.revocable() {
			keyRef.Handles = append(keyRef.Handles, r.handle)
		}
		initial := c.initialCapOf(key, r, stored)
		if initial != nil {
			keyRef.Caps = append(keyRef.Caps, initialCap{handle: r.handle, Coins: initial, Expires: r.expires})
		}
		allowances := allowancesOf(r.remaining, initial)
		if r.kind == kindCappedSend {
			s.Allowances = allowances
		}
		if exact := addToTerms(&s.Terms, r, allowances); !exact {
			keyRef.CustomLimits = true
		}
	}
	s.Ref = keyRef.encode()

	if slices.ContainsFunc(records, record.bypassesSendCap) {
		// Showing a cap would mislead, because the key can get around it.
		s.Allowances = nil
	}
	if s.Root {
		s.Cap = "unlimited"
	} else if s.Allowances == nil {
		s.Cap = describeCap(records)
	}
	if len(records) == 1 && records[0].isFeeAllowance() {
		s.Warnings = append(s.Warnings, "Fees only: it has no grant left, but can still pay for any transaction of its own with your INJ.")
	}
	if len(keyRef.Handles) == 0 {
		s.Irrevocable = "Mayfly does not know how to revoke this type of grant; use the app that made it, or 'injectived tx authz revoke'"
	}
	return s
}

// permissionsOf returns one permission for each run of records with the same name. It
// expires with the last of them.
func permissionsOf(sorted []record) []provider.Permission {
	var permissions []provider.Permission
	for _, r := range sorted {
		last := len(permissions) - 1
		if last >= 0 && permissions[last].Name == r.permissionName() {
			permissions[last].ExpiresAt = laterExpiry(permissions[last].ExpiresAt, r.expires)
			continue
		}
		permissions = append(permissions, provider.Permission{Name: r.permissionName(), ExpiresAt: r.expires})
	}
	return permissions
}

// addToTerms adds a record to the terms that a rotation would grant. allowances is the
// record's cap. It returns false if the terms cannot express all of the record's limits.
func addToTerms(terms *provider.Request, r record, allowances []provider.Allowance) (exact bool) {
	cappedInINJOnly := len(r.remaining) == 1 && r.remaining[0].Denom == inj
	switch {
	case r.kind == kindGeneric:
		terms.Permissions = append(terms.Permissions, r.Type)
		return true
	case r.kind == kindCappedSend:
		for _, allowance := range allowances {
			terms.Allow = append(terms.Allow, provider.Allowance{Asset: allowance.Asset, Limit: allowance.Limit})
		}
		return len(r.recipients) == 0
	case r.kind == kindFeeAllowance && cappedInINJOnly:
		terms.Options[termFees] = allowances[0].Limit.String()
		return true
	default:
		return false
	}
}

// laterExpiry returns the later of two expiries, where zero means never.
func laterExpiry(a, b time.Time) time.Time {
	if a.IsZero() || b.IsZero() {
		return time.Time{}
	}
	if a.After(b) {
		return a
	}
	return b
}

// keepFeeExpiries notes the expiries of earlier fee allowances in a key's ref.
func keepFeeExpiries(s *provider.Session, expiries []time.Time) {
	if len(expiries) == 0 {
		return
	}
	keyRef := refOf(*s)
	keyRef.FeeExpiries = expiries
	s.Ref = keyRef.encode()
}

// keepUnreadHandles copies from an earlier listing the handles of any kind of record that
// the snapshot may lack, so that a revocation still removes what could not be read this time.
func (s *snapshot) keepUnreadHandles(session *provider.Session, stored provider.Session) {
	if s.knowsAllOf(session.Key) {
		return
	}
	keyRef := refOf(*session)
	for _, h := range refOf(stored).Handles {
		mayBeUnread := !s.knowsGrantsOf(session.Key)
		if h.Fees {
			mayBeUnread = !s.knowsFeesOf(session.Key)
		}
		if mayBeUnread && !slices.Contains(keyRef.Handles, h) {
			keyRef.Handles = append(keyRef.Handles, h)
		}
	}
	session.Ref = keyRef.encode()
}
