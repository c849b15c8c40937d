package board

import (
	"cmp"
	"slices"
	"time"
)

// Order is a way to sort the rows.
type Order int

// The orders, in the sequence in which Next goes through them.
const (
	ByUrgency Order = iota
	ByExpiry
	ByUsage
	ByLabel
	ByAccount
)

var orderNames = []string{
	ByUrgency: "urgency",
	ByExpiry:  "expiry",
	ByUsage:   "usage",
	ByLabel:   "label",
	ByAccount: "account",
}

func (o Order) String() string { return orderNames[o] }

// Next returns the order after this one, wrapping around.
func (o Order) Next() Order { return (o + 1) % Order(len(orderNames)) }

// sort reorders rows that are sorted by urgency, as a snapshot's are. Ties stay in that order.
func (o Order) sort(rows []*Row) {
	if o == ByUrgency {
		return
	}
	compare := o.comparison(rows)
	slices.SortStableFunc(rows, func(a, b *Row) int {
		return cmp.Or(cmp.Compare(groupOf(a), groupOf(b)), compare(a, b))
	})
}

func (o Order) comparison(rows []*Row) func(a, b *Row) int {
	switch o {
	case ByExpiry:
		return func(a, b *Row) int { return compareExpiries(a.ExpiresAt, b.ExpiresAt) }
	case ByUsage:
		// Usage converts decimals, which is too slow to repeat in every comparison.
		usage := make(map[*Row]float64, len(rows))
		for _, row := range rows {
			usage[row] = row.Usage()
		}
		return func(a, b *Row) int { return cmp.Compare(usage[b], usage[a]) }
	case ByLabel:
		return func(a, b *Row) int { return cmp.Compare(a.label, b.label) }
	default:
		return func(a, b *Row) int { return cmp.Compare(a.Account, b.Account) }
	}
}

// compareExpiries puts the earliest first, and the zero time, which means never, last.
func compareExpiries(a, b time.Time) int {
	if a.IsZero() == b.IsZero() {
		return a.Compare(b)
	}
	if a.IsZero() {
		return 1
	}
	return -1
}

// group is a part of the table. The parts stay in this sequence under every order.
type group int

const (
	sessionKeys group = iota
	longLivedKeys
	deadKeys
)

func groupOf(row *Row) group {
	switch {
	case !row.IsLive:
		return deadKeys
	case row.Permanent:
		return longLivedKeys
	default:
		return sessionKeys
	}
}
