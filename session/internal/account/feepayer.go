package account

import (
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// feePayerField is the input that names a fee payer.
const feePayerField = "fee-payer"

// addAPayer is for a user who has only the account that cannot pay.
var addAPayer = advice.Sprintf("to add another wallet of yours, with its key or a browser wallet, %s", advice.Run(advice.AddAccount))

// TakesFeePayer reports whether the service lets another account pay for a revocation.
func (s *Standing) TakesFeePayer() bool {
	return implements[provider.SponsoredRevoker](s.provider)
}

// CanBePaidBy returns nil if payer can pay the account's fees. Otherwise it says why not.
// It does no I/O, so it does not know payer's balance.
func (s *Standing) CanBePaidBy(payer *Standing) error {
	switch {
	case !s.TakesFeePayer():
		return fmt.Errorf("%s does not let another account pay the fee", s.Service.Title)
	case payer.provider == nil:
		return advice.Errorf("%s cannot be used: %s", payer.Name, TroubleOf(payer))
	case payer.Protocol != s.Protocol || payer.Network != s.Network:
		return fmt.Errorf("%s is on %s, and %s is on %s; choose an account on the same network", payer.Name, payer.Where(), s.Name, s.Where())
	case payer.Owner == s.Owner:
		return advice.Errorf("%s has the owner whose fee is to be paid, so choose an account with another owner; %s", payer.Name, addAPayer)
	case payer.WatchOnly():
		return advice.Errorf("%s is watch-only, so it cannot pay; to attach its owner key, %s", payer.Name, advice.Run(advice.AttachOwnerKey, payer.Name))
	}
	return nil
}

// FeePayer finds the account that the user has named to pay the fees of some others. It
// returns nil for an empty name, and an InputError unless it can pay for at least one.
func (r *Registry) FeePayer(name string, accounts []*Account) (*Account, error) {
	if name == "" {
		return nil, nil
	}
	payer, err := r.Named(name)
	if err != nil {
		return nil, provider.Invalid(feePayerField, "%w; %s", err, addAPayer)
	}
	payer = payer.WithSigner()

	// The reason of a service that takes a fee payer says more than that of one that does not.
	candidates := lists.Filter(accounts, func(a *Account) bool { return implements[provider.SponsoredRevoker](a.Provider) })
	if len(candidates) == 0 {
		candidates = accounts
	}
	var firstObstacle error
	for _, a := range candidates {
		obstacle := a.CanBePaidBy(payer)
		if obstacle == nil {
			return payer, nil
		}
		if firstObstacle == nil {
			firstObstacle = obstacle
		}
	}
	if firstObstacle == nil {
		return nil, provider.Invalid(feePayerField, "there is no account for %s to pay for", payer.Name)
	}
	return nil, &provider.InputError{Field: feePayerField, Err: firstObstacle}
}

// CanBePaidBy is Standing.CanBePaidBy for two accounts.
func (a *Account) CanBePaidBy(payer *Account) error {
	standing := a.Standing()
	payerStanding := payer.Standing()
	return standing.CanBePaidBy(&payerStanding)
}
