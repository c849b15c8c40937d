package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// revocation ends one entry. Key is the node's spelling.
type revocation struct {
	Key     string  `json:"key"`
	Request request `json:"request"`
}

type revokeParams struct {
	Key string `json:"session_key"`
}

func revocationOf(spelling string, signer *wallet.Local, clock yellow.Clock) (request, error) {
	req := newRequest(socket.NewID(), "revoke_session_key", revokeParams{spelling}, clock.Now())
	return req, req.sign(signer)
}

// order is a target with the address that signs for it.
type order struct {
	provider.Target
	signer string
}

// PlanRevoke has the owner key sign if there is one. An outside wallet will not
// sign a bare digest, so otherwise a root key whose secret is here signs, or else
// each key for itself. A wallet evicts the rest.
func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (plan provider.Plan, err error) {
	deputy, records, at := p.account.Owner, []record(nil), peer{}
	if p.account.WatchOnly() || p.account.Signer != "" {
		if records, at, err = p.records(ctx); err != nil {
			return plan, err
		}
		deputy = p.heldRoot(records)
	}
	var orders, last []order
	var others []provider.Target
	for _, t := range r.Targets {
		switch {
		case deputy == t.Key && deputy != p.account.Owner:
			last = append(last, order{t, deputy}) // once revoked, it could sign no more
		case deputy != "":
			orders = append(orders, order{t, deputy})
		case p.revokesItself(t.Session):
			orders = append(orders, order{t, t.Key})
		default:
			others = append(others, t)
		}
	}
	if p.account.Signer != "" {
		plan, others = p.planEvictions(others, records, at), nil
	}
	for _, t := range others {
		plan.Skipped = append(plan.Skipped, provider.Skip{ID: t.ID, Reason: cannotEndItself})
	}
	if orders = append(orders, last...); len(orders) > 0 {
		switch deputy {
		case p.account.Owner:
		case "":
			plan.Effects = slices.Insert(plan.Effects, 0, "Each key whose secret is here signs its own revocation.")
		default:
			plan.Effects = []string{"The root key " + text.Short(deputy) + " signs, as there is no owner key here."}
		}
		for _, o := range orders {
			for _, spelling := range spellings(o.Session, nil) {
				plan.Payload += readable("revoke_session_key", revokeParams{spelling}) + "\n"
			}
		}
		// First, as it waits for no wallet.
		plan.Steps = slices.Insert(plan.Steps, 0, func(ctx context.Context) (provider.Envelope, error) { return p.signRevocations(ctx, orders) })
	}
	plan.Fee = "none"
	plan.Free = true
	if len(plan.Steps) == 0 {
		return plan, nil
	}
	plan.Notes = []string{"An app that was logged in can sign nothing, but reads balances and keys for as long as it stays connected."}
	return yellow.CancelFirst(ctx, p, r.Targets, plan)
}

const cannotEndItself = "the account is watch-only and the key cannot revoke itself from here; attach a wallet or the owner key with 'mayfly account edit'"

func (p *accountProvider) revokesItself(s provider.Session) bool {
	return p.env.Holds(s.Key) && !slices.ContainsFunc(refOf(s).Entries, func(e entry) bool { return !e.signs() })
}

// heldRoot returns a root key whose secret is here, or nothing.
func (p *accountProvider) heldRoot(records []record) string {
	for _, r := range records {
		if r.Application == rootApplication && r.signs() && p.env.Holds(r.Key) {
			return r.Key
		}
	}
	return ""
}

// spellings returns each way that the node has spelt s, then or now.
func spellings(s provider.Session, now []string) []string {
	all := slices.Clone(now)
	for _, e := range refOf(s).Entries {
		all = append(all, e.Key)
	}
	if len(all) == 0 {
		return []string{s.Key}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (p *accountProvider) signRevocations(ctx context.Context, orders []order) (provider.Envelope, error) {
	// Every prompt comes first, since a signed request lasts only a minute.
	signers, err := p.signers(ctx, orders)
	if errors.Is(err, keyring.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		// The owner key or its keystore has gone. What can end itself still does.
		var able []order
		for _, o := range orders {
			if p.revokesItself(o.Session) {
				able = append(able, order{o.Target, o.Key})
			}
		}
		if orders = able; able != nil {
			signers, err = p.signers(ctx, able)
		}
	}
	if err != nil {
		return nil, err
	}
	records, from, err := p.records(ctx)
	if err != nil {
		return nil, err
	}
	listed := map[string][]string{}
	for _, r := range records {
		listed[r.address()] = append(listed[r.address()], r.Key)
	}
	e := envelope{Node: from.broker}
	for _, o := range orders {
		all := spellings(o.Session, listed[o.Key])
		if i := slices.Index(all, o.signer); i >= 0 {
			all = append(slices.Delete(all, i, i+1), o.signer)
		}
		for _, spelling := range all {
			req, err := revocationOf(spelling, signers[o.signer], from.clock)
			if err != nil {
				return nil, err
			}
			e.Revocations = append(e.Revocations, revocation{spelling, req})
		}
	}
	return json.Marshal(e)
}

func (p *accountProvider) signers(ctx context.Context, orders []order) (map[string]*wallet.Local, error) {
	signers := map[string]*wallet.Local{}
	for _, o := range orders {
		if signers[o.signer] == nil {
			signer, err := p.signer(ctx, o.signer)
			if err != nil {
				return nil, err
			}
			signers[o.signer] = signer
		}
	}
	return signers, nil
}

// signer unlocks the owner key or a session key.
func (p *accountProvider) signer(ctx context.Context, address string) (*wallet.Local, error) {
	unlock := p.env.Owner
	if address != p.account.Owner {
		unlock = func(ctx context.Context) (keyring.Secret, error) { return p.env.Secret(ctx, address) }
	}
	secret, err := unlock(ctx)
	if err != nil {
		return nil, err
	}
	return wallet.NewLocal(secret)
}

// submitRevocations counts a refusal as a failure only if the key is still
// listed: a second revocation is an error too.
func (p *accountProvider) submitRevocations(ctx context.Context, e envelope) (provider.Outcome, error) {
	refusals := map[string]error{}
	for left := e.Revocations; len(left) > 0; {
		before := len(left)
		err := p.use(ctx, func(n *node) error {
			if err := e.check(n.peer); err != nil {
				return err
			}
			answered, err := n.revoke(ctx, left[:min(len(left), together)], refusals)
			left = left[answered:]
			return err
		})
		if err != nil && len(left) == before {
			return provider.Outcome{}, err
		}
	}
	outcome := provider.Outcome{Status: provider.Done}
	if len(refusals) == 0 {
		return outcome, nil
	}
	records, _, err := p.records(ctx)
	if err != nil {
		return provider.Outcome{}, err
	}
	for _, r := range records {
		if err := refusals[r.Key]; err != nil {
			outcome.Receipts = append(outcome.Receipts, provider.Receipt{Key: r.address(), Failure: explainRevocation(err, r)})
		}
	}
	if len(outcome.Receipts) == len(e.Revocations) {
		outcome.Status, outcome.Detail = provider.Refused, outcome.Receipts[0].Failure
	}
	return outcome, nil
}

// together is how many revocations are sent before any reply is awaited.
const together = 10

// revoke sends revocations together; a node runs one connection's requests in
// order. It notes refusals by key, and counts those answered before any other error.
func (n *node) revoke(ctx context.Context, revocations []revocation, refusals map[string]error) (answered int, failure error) {
	replies := make([]func() ([]byte, error), len(revocations))
	for i, r := range revocations {
		replies[i] = n.conn.Send(ctx, r.Request.ID, r.Request.frame())
	}
	// All are awaited, since a repeat has the same id and would get the old reply.
	for i, r := range revocations {
		frame, err := replies[i]()
		if err == nil {
			err = n.decode(r.Request, frame, &struct{}{})
		}
		switch {
		case failure != nil:
		case yellow.Refused(err):
			refusals[r.Key], answered = err, i+1
		case err != nil:
			failure = err
		default:
			answered = i + 1
		}
	}
	return answered, failure
}

func explainRevocation(refusal error, r record) string {
	switch {
	case yellow.Refused(refusal, staleRequest):
		return "the signed revocation grew too old to send; revoke again"
	case yellow.Refused(refusal, "invalid signature"):
		return refusal.Error() + "; if another wallet has registered yours as its key, replace this one with a grant for --app " + text.Quote(r.Application)
	}
	return refusal.Error()
}
