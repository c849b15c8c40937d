package clearnode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"mayfly/session/provider"
	"mayfly/wallet"
)

const (
	// decoyLife leaves a person time to sign in an outside wallet.
	decoyLife = 2 * time.Minute
	// decoyPrefix begins a decoy's application. No grant may take one: that would
	// delete the decoy's record, which is all that keeps the cancelled grant out.
	decoyPrefix = "mayfly-cancelled-"
)

func (e entry) decoy() bool { return strings.HasPrefix(e.Application, decoyPrefix) }

// PlanCancel implements provider.Canceller. A signed challenge cannot be
// withdrawn, but the node refuses an address that it has seen end. So the address
// is registered with no allowance, under an application of its own that evicts
// nothing, and revoked at once.
func (p *accountProvider) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	original, err := openEnvelope(unsettled)
	switch {
	case err != nil:
		return provider.Plan{}, err
	case original.Transfer != nil || len(original.Revocations) > 0:
		return provider.Plan{}, errors.New("a Clearnode cannot withdraw a signed transfer, though it lapses within minutes")
	case p.account.WatchOnly():
		return provider.Plan{}, provider.ErrWatchOnly
	}
	key, revoker := original.Grants[0].Key, p.account.Owner
	if p.account.Signer != "" {
		if revoker = key; !p.env.Holds(key) {
			return provider.Plan{}, errors.New("an outside signer cannot withdraw a Clearnode grant, though it lapses within minutes")
		}
	}
	about, err := p.peer(ctx)
	if err = cmp.Or(err, original.check(about)); err != nil {
		return provider.Plan{}, err
	}
	// It must not outlast what it stands in for, should it land late itself.
	latest := cmp.Or(original.Lapses, about.clock.Expiry(challengeLife))
	decoy := func() policy {
		ends := min(about.clock.Expiry(decoyLife).Unix(), latest.Unix())
		return policy{Wallet: p.account.Owner, Key: key, Application: decoyPrefix + strings.ToLower(key[2:]), Allowances: []amount{}, ExpiresAt: ends}
	}
	return provider.Plan{
		Fee: "none", Free: true, Prompts: 1, ExpiresAt: latest,
		Payload: readable("auth_request", decoy()) + "\n" + readable("revoke_session_key", revokeParams{key}),
		Effects: []string{"Registers the address with no allowance and revokes it in the same breath, so that the node refuses it from then on."},
		Steps: []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
			signer, err := p.signer(ctx, revoker)
			if err != nil {
				return nil, err
			}
			owner := wallet.Signer(signer)
			if revoker != p.account.Owner {
				if owner, err = wallet.OwnerSigner(ctx, p.account, p.env); err != nil {
					return nil, err
				}
			}
			// A grant that has landed is for a revocation to end.
			if listed, err := p.lists(ctx, original, proof{Key: key}); err != nil || listed {
				return nil, err
			}
			e, err := p.signPolicy(ctx, decoy(), about.broker, owner)
			if err != nil {
				return nil, err
			}
			req, err := revocationOf(key, signer, about.clock)
			if err != nil {
				return nil, err
			}
			e.Revocations = []revocation{{key, req}}
			return json.Marshal(e)
		}},
	}, nil
}
