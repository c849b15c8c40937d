package injective

import (
	"cmp"
	"slices"
	"time"
)

// recordKind says how a record limits its key.
type recordKind int

const (
	kindGeneric      recordKind = iota // a grant of one message type, with no limits
	kindCappedSend                     // a grant to send coins, up to a total
	kindFeeAllowance                   // a basic fee allowance
	kindCustom                         // any other, which Mayfly can show but cannot grant
	kindUnreadable                     // one that exists, but that the node cannot send
)

// record is one authz grant or one fee allowance of one key.
type record struct {
	handle
	kind recordKind
	// expires is zero if the record never expires.
	expires time.Time
	// remaining is what is left of the cap of a kindCappedSend or kindFeeAllowance.
	remaining coins
	// uncapped says that nothing limits the amount.
	uncapped bool
	// recipients are the only addresses that a kindCappedSend may pay. Empty means any.
	recipients []string
	// customType and customJSON are the type URL and the content of a kindCustom. The
	// content is only for display, and is cut short if it is long.
	customType string
	customJSON string
}

// handle tells a record from the key's other records, and is all that revoking it needs.
// It is zero for an authorization of unknown type. Handles are stored in refs.
type handle struct {
	// Type is the URL of the message that a grant allows, not that of its authorization.
	Type string `json:"type,omitempty"`
	// Fees marks the key's fee allowance.
	Fees bool `json:"fees,omitempty"`
}

// recordID identifies one record among all of the owner's.
type recordID struct {
	key string
	handle
}

func genericRecord(messageType string) record {
	return record{handle: handle{Type: messageType}, kind: kindGeneric, uncapped: true}
}

func cappedSendRecord(limit coins, recipients []string) record {
	return record{handle: handle{Type: typeSend}, kind: kindCappedSend, remaining: limit, recipients: recipients}
}

// feeAllowanceRecord returns an uncapped allowance if the limit is empty.
func feeAllowanceRecord(limit coins) record {
	return record{handle: handle{Fees: true}, kind: kindFeeAllowance, remaining: limit, uncapped: len(limit) == 0}
}

// unreadableRecord assumes the worst: no cap and no expiry.
func unreadableRecord(h handle) record {
	return record{handle: h, kind: kindUnreadable, uncapped: true}
}

func (h handle) revocable() bool { return h != handle{} }

func (h handle) power() power {
	if h.Fees {
		return power{name: payFees, risk: riskLow}
	}
	return powerOf(h.Type)
}

func (h handle) revokeMessage(p parties) message {
	if h.Fees {
		return newMsgRevokeAllowance(p)
	}
	return newMsgRevoke(p, h.Type)
}

// grantMessage returns the message that creates the record, for which isCustom must be false.
func (r record) grantMessage(p parties, expires time.Time) message {
	switch r.kind {
	case kindFeeAllowance:
		return newMsgGrantAllowance(p, r.remaining, &expires)
	case kindCappedSend:
		return newMsgGrant(p, newSendAuthorization(r.remaining, r.recipients), &expires)
	default:
		return newMsgGrant(p, newGenericAuthorization(r.Type), &expires)
	}
}

// permissionName returns the name that the user sees for the record.
func (r record) permissionName() string { return cmp.Or(r.power().name, r.customType) }

func (r record) isFeeAllowance() bool { return r.Fees }

func (r record) isGrant() bool { return !r.Fees }

// isCustom reports whether the record has terms that Mayfly could not grant again.
func (r record) isCustom() bool { return r.kind == kindCustom || r.isUnreadable() }

func (r record) isUnreadable() bool { return r.kind == kindUnreadable }

// hasSpendLimit reports whether the record has an amount that falls as the key spends.
func (r record) hasSpendLimit() bool { return len(r.remaining) > 0 }

func (r record) expiredAt(blockTime time.Time) bool {
	return !r.expires.IsZero() && r.expires.Before(blockTime)
}

// noWiderThan reports whether r is the same as other, except that less of its cap may be
// left. Expiries are not compared.
func (r record) noWiderThan(other record) bool {
	return r.handle == other.handle &&
		r.kind == other.kind &&
		r.uncapped == other.uncapped &&
		r.remaining.within(other.remaining) &&
		slices.Equal(r.recipients, other.recipients)
}

// sortedByRisk returns the records with the riskiest first, and those of one permission
// next to each other. The order does not depend on the order that the node listed them in.
func sortedByRisk(records []record) []record {
	return slices.SortedFunc(slices.Values(records), func(a, b record) int {
		return cmp.Or(
			cmp.Compare(b.power().risk, a.power().risk),
			cmp.Compare(a.permissionName(), b.permissionName()),
			cmp.Compare(a.Type, b.Type),
		)
	})
}
