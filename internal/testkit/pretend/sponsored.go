package pretend

import (
	"context"
	"errors"
	"sync"

	"mayfly/internal/sandbox/fixture"
	"mayfly/session"
	core "mayfly/session/provider"
)

// Sponsoring is a Service on which another account can pay for a revocation, and on
// which a key can leave a changed reward address behind. Set its fields between calls.
type Sponsoring struct {
	*Service
	// RewardsRedirected says that the owner's rewards go to another address.
	RewardsRedirected bool
	// LeftoversErr, if set, is why the leftovers cannot be read.
	LeftoversErr error
	// IgnoreResets has a reset succeed without any effect, as if a key had undone it.
	IgnoreResets bool

	payersMu sync.Mutex
	payers   []string
}

// NewSponsoring returns a service whose protocol and account have the given name.
func NewSponsoring(name string) *Sponsoring { return &Sponsoring{Service: New(name)} }

// Payers returns the name of the paying account of each sponsored plan so far.
func (s *Sponsoring) Payers() []string {
	s.payersMu.Lock()
	defer s.payersMu.Unlock()
	return append([]string(nil), s.payers...)
}

// Fixture returns an account with a new owner. Any other owner on its protocol has no keys.
func (s *Sponsoring) Fixture() fixture.Fixture {
	f := s.Service.Fixture()
	open := f.Protocol.Open
	f.Protocol.Open = func(account session.Account, env session.Env) (session.Provider, error) {
		base, err := open(account, env)
		return sponsoringProvider{Provider: base, service: s, account: account.Name, hasKeys: account.Owner == f.Account.Owner}, err
	}
	return f
}

type sponsoringProvider struct {
	session.Provider
	service *Sponsoring
	account string
	hasKeys bool
}

func (p sponsoringProvider) List(ctx context.Context, q session.Query) (session.Listing, error) {
	if !p.hasKeys {
		return session.Listing{}, nil
	}
	return p.Provider.List(ctx, q)
}

func (p sponsoringProvider) notePayer(payer session.Provider) {
	p.service.payersMu.Lock()
	defer p.service.payersMu.Unlock()
	p.service.payers = append(p.service.payers, payer.(sponsoringProvider).account)
}

func (p sponsoringProvider) PlanSponsoredRevoke(ctx context.Context, r session.Revoke, payer session.Provider) (session.Plan, error) {
	p.notePayer(payer)
	return p.PlanRevoke(ctx, r)
}

func (p sponsoringProvider) Leftovers(context.Context) ([]core.Leftover, error) {
	if !p.hasKeys {
		return nil, nil
	}
	var leftovers []core.Leftover
	if p.service.RewardsRedirected {
		leftovers = append(leftovers, core.Leftover{Description: "Rewards go elsewhere.", Resettable: true})
	}
	return leftovers, p.service.LeftoversErr
}

func (p sponsoringProvider) PlanResetRewards(ctx context.Context, payer session.Provider) (session.Plan, error) {
	if !p.service.RewardsRedirected {
		return session.Plan{}, nil
	}
	if payer != nil {
		p.notePayer(payer)
	}
	// A revocation of no keys serves as the request.
	plan, err := p.PlanRevoke(ctx, session.Revoke{})
	if err != nil || len(plan.Steps) != 1 {
		return session.Plan{}, errors.Join(err, errors.New("the reset could not be planned"))
	}
	sign := plan.Steps[0]
	plan.Steps[0] = func(ctx context.Context) (session.Envelope, error) {
		p.service.RewardsRedirected = p.service.IgnoreResets
		return sign(ctx)
	}
	return plan, nil
}

func (p sponsoringProvider) RewardsGoToOwner(context.Context) (bool, error) {
	return !p.service.RewardsRedirected, nil
}
