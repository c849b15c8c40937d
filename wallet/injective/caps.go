package injective

import (
	"slices"
	"time"

	"mayfly/session/provider"
)

// initialCap is the amount that a record's cap started with. The chain stores only the
// remainder, so this is needed to show how much a key has used.
type initialCap struct {
	handle
	Coins coins `json:"coins"`
	// Expires ties the amount to one grant. A record with another expiry was granted again
	// since, perhaps with another amount.
	Expires time.Time `json:"expires"`
}

// rememberCap notes a cap that is about to be signed, for the next listing to find.
func (c *client) rememberCap(key string, initial initialCap) {
	c.mu.Lock()
	defer c.mu.Unlock()
	id := recordID{key: key, handle: initial.handle}
	c.signedCaps[id] = append(c.signedCaps[id], initial)
}

// initialCapOf returns the amount that a record's cap started with. It is nil unless the
// record was granted from this machine. stored is the key's session before this listing.
func (c *client) initialCapOf(key string, r record, stored provider.Session) coins {
	if !r.hasSpendLimit() {
		return nil
	}
	c.mu.Lock()
	candidates := slices.Concat(refOf(stored).Caps, c.signedCaps[recordID{key: key, handle: r.handle}])
	c.mu.Unlock()

	// Until its first listing, a key's terms are still those that its grant asked for.
	neverListed := stored.Ref == nil
	if stored.Here && neverListed {
		requested, _ := requestedRecords(stored.Terms) // They were checked before the grant.
		for _, asked := range requested {
			candidates = append(candidates, initialCap{handle: asked.handle, Coins: asked.remaining, Expires: stored.ExpiresAt})
		}
	}

	for _, candidate := range slices.Backward(candidates) {
		sameGrant := candidate.handle == r.handle && candidate.Expires.Equal(r.expires)
		if sameGrant && r.remaining.within(candidate.Coins) {
			return candidate.Coins
		}
	}
	return nil
}

// allowancesOf converts a cap for display. If initial is nil, only the remainder is known.
func allowancesOf(remaining, initial coins) []provider.Allowance {
	var allowances []provider.Allowance
	if initial == nil {
		for _, left := range remaining {
			allowances = append(allowances, provider.Allowance{Asset: left.Denom, Limit: left.displayAmount(), Remainder: true})
		}
		return allowances
	}
	for _, limit := range initial {
		used := coin{Denom: limit.Denom, Amount: limit.Amount.Sub(remaining.amountOf(limit.Denom))}
		allowances = append(allowances, provider.Allowance{Asset: limit.Denom, Limit: limit.displayAmount(), Used: used.displayAmount()})
	}
	return allowances
}
