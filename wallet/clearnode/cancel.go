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
	"mayfly/wallet/internal/yellow"
)

const (
	// decoyLifetime leaves a person time to sign in an outside wallet.
	decoyLifetime = 2 * time.Minute
	// decoyPrefix begins the application name of every decoy. No grant may use such a name:
	// that would delete the decoy's record, which is all that blocks the cancelled grant.
	decoyPrefix = "mayfly-cancelled-"
)

func (id recordID) isDecoy() bool { return strings.HasPrefix(id.Application, decoyPrefix) }

// cancellation is the plan to cancel one pending grant.
type cancellation struct {
	// pending is the grant's envelope, and key the address that it would register.
	pending envelope
	key     string
	node    nodeInfo
	// deadline is the last moment at which the pending grant could land.
	deadline time.Time
}

// PlanCancel implements provider.Canceller. A signed challenge cannot be withdrawn, but
// the node refuses an address that it has seen end. So the plan registers the grant's
// address as a decoy, and revokes it at once.
func (p *accountProvider) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	pending, err := parseEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := p.checkCancellable(pending); err != nil {
		return provider.Plan{}, err
	}
	info, err := p.readNodeInfo(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := pending.checkNode(info); err != nil {
		return provider.Plan{}, err
	}

	c := cancellation{
		pending:  pending,
		key:      pending.Grants[0].Key,
		node:     info,
		deadline: cmp.Or(pending.Deadline, info.clock.Expiry(challengeLifetime)),
	}
	return provider.Plan{
		Fee:       "none",
		Free:      true,
		Prompts:   1,
		ExpiresAt: c.deadline,
		Payload:   formatPayload(methodAuthRequest, p.decoyPolicy(c)) + "\n" + formatPayload(methodRevoke, revokeParams{Key: c.key}),
		Effects:   []string{"Registers the address with no allowance and revokes it at once, so that the node refuses the pending grant."},
		Steps: []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
			return p.signCancellation(ctx, c)
		}},
	}, nil
}

// checkCancellable says why an envelope cannot be cancelled from this account, if it cannot.
func (p *accountProvider) checkCancellable(pending envelope) error {
	switch {
	case pending.Transfer != nil || len(pending.Revocations) > 0:
		return errors.New("a signed Clearnode transfer cannot be cancelled, but it expires within minutes")
	case p.account.WatchOnly():
		return provider.ErrWatchOnly
	case p.hasOutsideSigner() && !p.env.Holds(pending.Grants[0].Key):
		// Neither the wallet nor the key could sign the decoy's revocation.
		return errors.New("your wallet cannot cancel a Clearnode grant without the key's secret, but an unsent grant expires within minutes")
	}
	return nil
}

// decoyPolicy registers the pending grant's address with no allowance, under an
// application of its own that evicts nothing. The decoy expires no later than the grant's
// deadline, in case it is delayed too and lands without its revocation.
func (p *accountProvider) decoyPolicy(c cancellation) policy {
	return policy{
		Wallet:      p.account.Owner,
		Key:         c.key,
		Application: decoyPrefix + strings.ToLower(c.key[2:]),
		Allowances:  []assetAmount{},
		ExpiresAt:   min(c.node.clock.Expiry(decoyLifetime).Unix(), c.deadline.Unix()),
	}
}

// signCancellation is the step that signs the decoy and its revocation.
func (p *accountProvider) signCancellation(ctx context.Context, c cancellation) (provider.Envelope, error) {
	owner, revoker, err := p.cancellationSigners(ctx, c.key)
	if err != nil {
		return nil, err
	}
	landed, err := p.isGrantListed(ctx, c.pending, signedChallenge{Key: c.key})
	if err != nil {
		return nil, err
	}
	if landed {
		// It is too late to cancel. Only a revocation may end the key.
		return nil, nil
	}

	e, err := p.signPolicy(ctx, func(yellow.Clock) policy { return p.decoyPolicy(c) }, c.node.address, owner)
	if err != nil {
		return nil, err
	}
	signed, err := signRevocation(c.key, revoker, c.node.clock)
	if err != nil {
		return nil, err
	}
	e.Revocations = []revocation{signed}
	return json.Marshal(e)
}

// cancellationSigners returns who signs a decoy's grant, and who its revocation. The
// owner key does both. An outside wallet cannot sign a revocation, so the decoy revokes itself.
func (p *accountProvider) cancellationSigners(ctx context.Context, key string) (owner wallet.Signer, revoker *wallet.Local, err error) {
	if !p.hasOutsideSigner() {
		ownerKey, err := p.unlock(ctx, p.account.Owner)
		if err != nil {
			return nil, nil, err
		}
		return ownerKey, ownerKey, nil
	}
	revoker, err = p.unlock(ctx, key)
	if err != nil {
		return nil, nil, err
	}
	owner, err = wallet.OwnerSigner(ctx, p.account, p.env)
	return owner, revoker, err
}

// submitCancellation registers the decoy, and then revokes it.
func (p *accountProvider) submitCancellation(ctx context.Context, e envelope) (provider.Outcome, error) {
	// An earlier release sent the pending grants themselves in place of a decoy. If one
	// of those is refused, the revocations of the other keys must still be sent.
	fromEarlierRelease := e.Deadline.IsZero()
	for _, grant := range e.Grants {
		outcome, err := p.submitGrant(ctx, e, grant)
		if err != nil {
			return provider.Outcome{}, err
		}
		if outcome.Status == provider.Refused && !fromEarlierRelease {
			return outcome, nil
		}
	}
	return p.submitRevocations(ctx, e)
}
