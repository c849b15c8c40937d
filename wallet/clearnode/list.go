package clearnode

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// sessionRef is what this provider keeps in Session.Ref: where a key was listed, and as
// which records.
type sessionRef struct {
	Node    common.Address `json:"broker"`
	Records []recordID     `json:"entries"`
}

// refOf returns the zero sessionRef for a key that was never listed, such as a pending one.
func refOf(key provider.Session) sessionRef {
	var ref sessionRef
	_ = json.Unmarshal(key.Ref, &ref)
	return ref
}

// List implements provider.Provider. The node lists only active keys, so it also
// accounts for each known key that has left the list.
func (p *accountProvider) List(ctx context.Context, query provider.Query) (provider.Listing, error) {
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{
		Place:       info.address.Hex() + p.account.Owner,
		Notes:       yellow.MainnetWarning(p.account, mainnet),
		ClockOffset: info.clock.Offset(),
	}
	addresses, recordsOf := groupByAddress(records)
	for _, address := range addresses {
		listing.Sessions = append(listing.Sessions, p.activeSession(info.address, recordsOf[address]))
	}

	for _, known := range query.Known {
		ref := refOf(known)
		wasListed := known.State.Live() && ref.Records != nil
		isListed := recordsOf[known.Key] != nil
		if !wasListed || isListed {
			continue
		}
		if ref.Node == info.address {
			listing.Sessions = append(listing.Sessions, endedSession(known, records, info.clock.Now()))
		} else {
			yellow.AddKeyOfOtherNode(&listing, known, info.clock.Now())
		}
	}
	return listing, provider.Remember(p.env, longestLasting(records))
}

// groupByAddress groups records by their EIP-55 address. It also returns the addresses
// in the order in which they first appear.
func groupByAddress(records []record) (addresses []string, recordsOf map[string][]record) {
	recordsOf = map[string][]record{}
	for _, r := range records {
		address := r.address()
		if recordsOf[address] == nil {
			addresses = append(addresses, address)
		}
		recordsOf[address] = append(recordsOf[address], r)
	}
	return addresses, recordsOf
}

// longestLasting picks the key that is most likely to be still active at the next login.
func longestLasting(records []record) loginHint {
	var longest loginHint
	for _, r := range records {
		if r.ExpiresAt.After(longest.ExpiresAt) {
			longest = loginHint{Key: r.Key, ExpiresAt: r.ExpiresAt}
		}
	}
	return longest
}

// endedSession describes a known key that is missing from the active records. The node
// does not say whether it expired, was revoked or was evicted, so that is inferred.
func endedSession(key provider.Session, active []record, now time.Time) provider.Session {
	key.Warnings = nil
	if !key.ExpiresAt.After(now) {
		key.State = provider.Expired
		key.Reason = "its expiry time has passed"
		return key
	}
	key.State = provider.Revoked
	key.Reason = "the node no longer lists it"
	for _, r := range active {
		if r.Application == key.Terms.App {
			key.Reason = "replaced: " + text.Short(r.address()) + " now has its application name"
		}
	}
	return key
}

// activeSession describes one address, given all of its records. The terms are those
// of the record that can sign, or of the first if none can.
func (p *accountProvider) activeSession(nodeAddress common.Address, records []record) provider.Session {
	main := records[0]
	if i := slices.IndexFunc(records, record.canSign); i >= 0 {
		main = records[i]
	}
	key := sessionFromRecord(main)

	ref := sessionRef{Node: nodeAddress}
	var otherSpellings []string
	for _, r := range records {
		ref.Records = append(ref.Records, r.recordID)
		if !r.canSign() {
			otherSpellings = append(otherSpellings, r.Key)
		}
	}
	key.Ref, _ = json.Marshal(ref) // A sessionRef has only plain fields.

	if len(otherSpellings) > 0 {
		key.Details = append(key.Details, provider.Detail{Name: "Listed as", Value: strings.Join(otherSpellings, ", ")})
	}
	if !main.canSign() {
		key.Warnings = append(key.Warnings, "Cannot sign: its address was granted without EIP-55 checksum capitals, so the node does not recognise its signatures.")
	}
	if key.Key == p.account.Owner {
		key.Warnings = append(key.Warnings, "Wallet's own address: revoking this entry does not stop the wallet's key.")
	}
	return key
}

// sessionFromRecord fills in a key's terms, allowances and powers.
func sessionFromRecord(r record) provider.Session {
	key := provider.Session{
		Key:       r.address(),
		Label:     r.Application,
		State:     provider.Active,
		CreatedAt: r.CreatedAt.UTC(),
		ExpiresAt: r.ExpiresAt.UTC(),
		Root:      r.isRoot(),
		Details: []provider.Detail{
			{Name: "Application", Value: r.Application},
			{Name: "Scope", Value: r.Scope + " (not enforced)"},
		},
		Terms: provider.Request{App: r.Application, Options: provider.Values{termScope: r.Scope}},
	}
	if r.isDecoy() {
		// A rotation copies Terms, and must not evict the decoy by taking its application.
		key.Terms.App = ""
	}
	if !r.CreatedAt.IsZero() {
		key.Terms.TTL = requestedLifetime(r.ExpiresAt.Sub(r.CreatedAt))
	}
	for _, a := range r.enforcedAllowances() {
		key.Allowances = append(key.Allowances, provider.Allowance{Asset: a.Asset, Limit: a.Limit.Decimal, Used: a.Used.Decimal})
		key.Terms.Allow = append(key.Terms.Allow, provider.Allowance{Asset: a.Asset, Limit: a.Limit.Decimal})
	}
	addPowers(&key, r)
	return key
}

// enforcedAllowances returns the allowances that the node applies. It ignores those of
// a root key, and all but the first for each asset.
func (r record) enforcedAllowances() []allowance {
	if r.isRoot() {
		return nil
	}
	var enforced []allowance
	seen := map[string]bool{}
	for _, a := range r.Allowances {
		if !seen[a.Asset] {
			seen[a.Asset] = true
			enforced = append(enforced, a)
		}
	}
	return enforced
}

// requestedLifetime estimates the lifetime that the user asked for. The actual one is
// a little shorter, because the expiry was fixed before the review and the signature.
func requestedLifetime(actual time.Duration) time.Duration {
	if actual < time.Minute {
		return max(actual.Round(time.Second), time.Second)
	}
	return actual.Round(time.Minute)
}
