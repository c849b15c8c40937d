package clearnodesim

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// rootApplication frees a key from allowances and lets it revoke others.
const rootApplication = "clearnode"

// sessionKey is a row of the node's table. Its address is stored and compared
// as it was typed.
type sessionKey struct {
	policy
	id      int
	limits  []usage
	created time.Time
	expires time.Time
}

// usage is an allowance as the node lists it. Used is filled in only for a listing.
type usage struct {
	Asset     string          `json:"asset"`
	Allowance decimal.Decimal `json:"allowance"`
	Used      decimal.Decimal `json:"used"`
}

// findKey returns the key with exactly this spelling, active or not, or nil.
func (s *Service) findKey(address string) *sessionKey {
	for _, k := range s.keys {
		if k.SessionKey == address {
			return k
		}
	}
	return nil
}

func (s *Service) activeKey(address string) *sessionKey {
	if k := s.findKey(address); k != nil && k.expires.After(s.now()) {
		return k
	}
	return nil
}

// activeKeys returns a wallet's unexpired keys, newest first.
func (s *Service) activeKeys(wallet string) []*sessionKey {
	var active []*sessionKey
	now := s.now()
	for _, k := range slices.Backward(s.keys) {
		if k.Address == wallet && k.expires.After(now) {
			active = append(active, k)
		}
	}
	return active
}

// register stores the key that a login names, unless it is active already. It
// takes the place of the wallet's key for the same application.
func (s *Service) register(p policy) error {
	limits, err := parseLimits(p)
	if err != nil {
		return fmt.Errorf("unsupported token: %w", err)
	}
	expires := time.Unix(int64(p.ExpiresAt), 0).UTC()
	existing := s.findKey(p.SessionKey)
	switch {
	case existing != nil && !existing.expires.After(s.now()):
		return errors.New("session key already exists but is expired")
	case existing != nil && existing.Address != p.Address:
		return errors.New("signer is already in use for another wallet")
	case existing != nil:
		return nil // The login succeeds, and the key keeps its old terms.
	case s.now().After(expires):
		return errors.New("expiration time must be set and in the future")
	}
	s.keys = slices.DeleteFunc(s.keys, func(k *sessionKey) bool { return k.Address == p.Address && k.Application == p.Application })
	p.Scope = cmp.Or(p.Scope, "all")
	s.lastKeyID++
	s.keys = append(s.keys, &sessionKey{policy: p, id: s.lastKeyID, limits: limits, created: s.now(), expires: expires})
	return nil
}

func parseLimits(p policy) ([]usage, error) {
	limits := []usage{}
	for _, a := range p.Allowances {
		amount, err := decimal.NewFromString(a.Amount)
		switch {
		case !slices.ContainsFunc(assets, func(known asset) bool { return known.Symbol == a.Asset }):
			return nil, fmt.Errorf("asset '%s' is not supported", a.Asset)
		case err != nil:
			return nil, fmt.Errorf("invalid amount '%s' for asset '%s': %w", a.Amount, a.Asset, err)
		case amount.IsNegative():
			return nil, fmt.Errorf("allowance amount cannot be negative for asset '%s', got '%s'", a.Asset, a.Amount)
		}
		limits = append(limits, usage{Asset: a.Asset, Allowance: amount})
	}
	return limits, nil
}

func (s *Service) listKeys(c *client, r request) (any, error) {
	var p paging
	if json.Unmarshal(r.params, &p) != nil {
		return nil, errParams
	}
	type row struct {
		ID          int       `json:"id"`
		SessionKey  string    `json:"session_key"`
		Application string    `json:"application"`
		Allowances  []usage   `json:"allowances"`
		Scope       string    `json:"scope"`
		ExpiresAt   time.Time `json:"expires_at"`
		CreatedAt   time.Time `json:"created_at"`
	}
	rows := []row{}
	for _, k := range page(s.activeKeys(c.wallet), p) {
		limits := slices.Clone(k.limits)
		for i := range limits {
			limits[i].Used = s.spent[holding{k.SessionKey, limits[i].Asset}]
		}
		rows = append(rows, row{
			ID:          k.id,
			SessionKey:  k.SessionKey,
			Application: k.Application,
			Allowances:  limits,
			Scope:       k.Scope,
			ExpiresAt:   k.expires,
			CreatedAt:   k.created,
		})
	}
	return struct {
		Rows []row `json:"session_keys"`
	}{Rows: rows}, nil
}

// revoke serves revoke_session_key. The wallet or a root key may revoke any key, and another
// key only itself. The row stays, with its expiry set to now.
func (s *Service) revoke(c *client, r request) (any, error) {
	var params struct {
		SessionKey string `json:"session_key"`
	}
	if json.Unmarshal(r.params, &params) != nil {
		return nil, errParams
	}
	if params.SessionKey == "" {
		return nil, errors.New("session_key parameter is required")
	}
	signer, err := s.signer(c, r)
	if err != nil {
		return nil, err
	}
	target := s.activeKey(params.SessionKey)
	switch {
	case target == nil || target.Address != c.wallet:
		return nil, errors.New("operation denied: provided address is not an active session key of this user")
	case signer != nil && signer != target && signer.Application != rootApplication:
		return nil, errors.New("operation denied: insufficient permissions for the active session key")
	}
	target.expires = s.now()
	return params, nil
}

// checkAllowance fails if key k may not make a payment, given the amount that the same
// request has already spent. A nil k is the wallet itself.
func (s *Service) checkAllowance(k *sessionKey, a allocation, earlier decimal.Decimal) error {
	if k == nil || k.Application == rootApplication {
		return nil
	}
	const prefix = "session key spending validation failed: operation denied: "
	i := slices.IndexFunc(k.limits, func(u usage) bool { return u.Asset == a.Asset })
	if i < 0 {
		return fmt.Errorf(prefix+"asset %s not allowed in session key spending cap", a.Asset)
	}
	spent := s.spent[holding{k.SessionKey, a.Asset}].Add(earlier)
	left := k.limits[i].Allowance.Sub(spent)
	if a.Amount.GreaterThan(left) {
		return fmt.Errorf(prefix+"insufficient session key allowance: %s required, %s available", a.Amount, left)
	}
	return nil
}
