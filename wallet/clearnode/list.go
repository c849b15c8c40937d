package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// entry identifies a record. The node keeps an address as it was typed, so one
// key can have several entries, of which only the EIP-55 one can sign.
type entry struct {
	Key         string `json:"session_key"`
	Application string `json:"application"`
}

func (e entry) address() string { return common.HexToAddress(e.Key).Hex() }
func (e entry) signs() bool     { return e.Key == e.address() }

// ref is a row's Session.Ref.
type ref struct {
	Broker  common.Address `json:"broker"`
	Entries []entry        `json:"entries"`
}

func refOf(s provider.Session) ref {
	var r ref
	_ = json.Unmarshal(s.Ref, &r) // a grant under way has none
	return r
}

// record is an active key as the node lists it.
type record struct {
	entry
	Allowances allowances
	Scope      string
	ExpiresAt  time.Time `json:"expires_at"`
	CreatedAt  time.Time `json:"created_at"`
}

// allowances is nil if any of it is unreadable, which hides no key.
type allowances []allowance

type allowance struct {
	Asset           string
	Allowance, Used figure
}

func (list *allowances) UnmarshalJSON(raw []byte) error {
	var read []allowance
	if json.Unmarshal(raw, &read) == nil && !slices.ContainsFunc(read, func(a allowance) bool { return !a.Allowance.present || !a.Used.present }) {
		*list = read
	}
	return nil
}

// figure is a decimal from the node. It has no exponent, by which a few bytes
// could stand for a number too large to print.
type figure struct {
	decimal.Decimal
	present bool
}

var plainFigure = regexp.MustCompile(`^"-?\d+(\.\d+)?"$`)

func (f *figure) UnmarshalJSON(raw []byte) error {
	if !plainFigure.Match(raw) {
		return errors.New("not a plain decimal")
	}
	f.present = true
	return f.Decimal.UnmarshalJSON(raw)
}

type keyList struct {
	Records []record `json:"session_keys"`
}

func (l keyList) whole() bool {
	for _, r := range l.Records {
		if !common.IsHexAddress(r.Key) || r.Application == "" || r.ExpiresAt.IsZero() {
			return false
		}
	}
	return l.Records != nil
}

// records reads every active key but our placeholders. With no limit the node
// sends them all in one reply.
func (p *accountProvider) records(ctx context.Context) ([]record, peer, error) {
	var list keyList
	var from peer
	err := p.use(ctx, func(n *node) error {
		list = keyList{}
		err := n.call(ctx, "get_session_keys", struct{}{}, &list)
		if from = n.peer; err == nil && !list.whole() {
			return yellow.Odd(n.url, "an incomplete list of keys")
		}
		return err
	})
	if err != nil {
		return nil, from, err
	}
	return slices.DeleteFunc(list.Records, record.placeholder), from, nil
}

func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	records, from, err := p.records(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	var order []string
	var longest memo
	byKey, byApplication := map[string][]record{}, map[string]string{}
	for _, r := range records {
		key := r.address()
		if byKey[key] == nil {
			order = append(order, key)
		}
		byKey[key], byApplication[r.Application] = append(byKey[key], r), key
		if r.ExpiresAt.After(longest.ExpiresAt) {
			longest = memo{r.Key, r.ExpiresAt}
		}
	}
	listing := provider.Listing{
		Place:       from.broker.Hex() + p.account.Owner,
		Notes:       yellow.Disguised(p.account, mainnet),
		ClockOffset: from.clock.Offset(),
	}
	for _, key := range order {
		listing.Sessions = append(listing.Sessions, p.row(from.broker, byKey[key]))
	}
	for _, known := range q.Known {
		switch seen := refOf(known); {
		case byKey[known.Key] != nil, !known.State.Live(), seen.Entries == nil:
		case seen.Broker != from.broker:
			yellow.Stray(&listing, known, from.clock.Now())
		default:
			listing.Sessions = append(listing.Sessions, ended(known, byApplication[known.Terms.App], from.clock.Now()))
		}
	}
	return listing, provider.Remember(p.env, longest)
}

// ended explains a key that has left the list, which is all that the node does
// to one that is expired, revoked or replaced.
func ended(s provider.Session, successor string, now time.Time) provider.Session {
	s.Warnings = nil
	switch {
	case !s.ExpiresAt.After(now):
		s.State, s.Reason = provider.Expired, "its time ran out"
	case successor != "":
		s.State, s.Reason = provider.Revoked, "replaced: "+text.Short(successor)+" now holds its application"
	default:
		s.State, s.Reason = provider.Revoked, "the node no longer lists it"
	}
	return s
}

// row describes one address by the record that can sign, if any can.
func (p *accountProvider) row(broker common.Address, records []record) provider.Session {
	r := records[max(0, slices.IndexFunc(records, record.signs))]
	s := provider.Session{
		Key: r.address(), Label: r.Application, State: provider.Active,
		CreatedAt: r.CreatedAt.UTC(), ExpiresAt: r.ExpiresAt.UTC(), Root: r.Application == rootApplication,
		Details: []provider.Detail{{Name: "Application", Value: r.Application}, {Name: "Scope", Value: r.Scope + " (not enforced)"}},
		Terms:   provider.Request{App: r.Application, Options: provider.Values{termScope: r.Scope}},
	}
	if r.decoy() {
		s.Terms.App = "" // so that a rotation leaves its record be
	}
	if !r.CreatedAt.IsZero() {
		s.Terms.TTL = lifetime(r.ExpiresAt.Sub(r.CreatedAt))
	}
	for _, a := range r.Allowances {
		// Of two allowances for one asset, the node applies the first.
		if !s.Root && !slices.ContainsFunc(s.Allowances, func(b provider.Allowance) bool { return b.Asset == a.Asset }) {
			s.Allowances = append(s.Allowances, provider.Allowance{Asset: a.Asset, Limit: a.Allowance.Decimal, Used: a.Used.Decimal})
			s.Terms.Allow = append(s.Terms.Allow, provider.Allowance{Asset: a.Asset, Limit: a.Allowance.Decimal})
		}
	}
	describePowers(&s, r.Allowances != nil)

	var entries []entry
	var odd []string
	for _, other := range records {
		if entries = append(entries, other.entry); !other.signs() {
			odd = append(odd, other.Key)
		}
	}
	s.Ref, _ = json.Marshal(ref{broker, entries}) // plain strings
	if len(odd) > 0 {
		s.Details = append(s.Details, provider.Detail{Name: "Listed as", Value: strings.Join(odd, ", ")})
	}
	if !r.signs() {
		s.Warnings = append(s.Warnings, "Cannot sign: it was granted without its checksum's letter case, so the node never matches it.")
	}
	if s.Key == p.account.Owner {
		s.Warnings = append(s.Warnings, "Wallet's own address: revoking this entry does not stop the wallet's key.")
	}
	return s
}

// lifetime recovers what was asked for from a span that the review and the
// signature have shortened a little.
func lifetime(span time.Duration) time.Duration {
	if span < time.Minute {
		return max(span.Round(time.Second), time.Second)
	}
	return span.Round(time.Minute)
}
