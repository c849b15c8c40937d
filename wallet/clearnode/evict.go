package clearnode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// No wallet signs the bare digest that a revocation takes, but any signs a grant,
// and a grant evicts the key that holds its application. So a wallet ends one key
// by granting a keyless address in its place, and many by granting a root key
// that revokes them and then itself.

// rootLife is as long as the challenge, within which the wallet has to sign.
const rootLife = challengeLife

// eviction is what an envelope's one grant may displace.
type eviction struct {
	Application string `json:"application"`
	// Keys are the reviewed targets, as the node spells them.
	Keys []string `json:"keys"`
}

// stranger returns a key that the grant would evict and the review did not name.
func (v eviction) stranger(records []record, granted string) error {
	for _, r := range records {
		if r.Application == v.Application && r.Key != granted && !slices.Contains(v.Keys, r.Key) {
			return fmt.Errorf("%s took this application after the review, and would be replaced; start again", text.Short(r.Key))
		}
	}
	return nil
}

func (v eviction) left(records []record) []record {
	return slices.DeleteFunc(slices.Clone(records), func(r record) bool { return !slices.Contains(v.Keys, r.Key) })
}

// planEvictions ends targets with a wallet's signature alone.
func (p *accountProvider) planEvictions(targets []provider.Target, records []record, at peer) provider.Plan {
	doomed := slices.DeleteFunc(slices.Clone(records), func(r record) bool {
		return !slices.ContainsFunc(targets, func(t provider.Target) bool { return t.Key == r.address() })
	})
	root := slices.IndexFunc(records, func(r record) bool { return r.Application == rootApplication })
	rootStays := root >= 0 && !slices.ContainsFunc(doomed, func(r record) bool { return r.entry == records[root].entry })
	var plan provider.Plan
	if len(doomed) < 2 || rootStays {
		for _, r := range doomed {
			v := eviction{r.Application, []string{r.Key}}
			plan.Effects = append(plan.Effects, fmt.Sprintf("A wallet cannot sign a revocation, so it replaces the key: it grants %q to an address that has no key, which evicts %s.", r.Application, text.Short(r.Key)))
			plan.Payload += readable("auth_request", keylessPolicy(p.account.Owner, r.Application, at.clock)) + "\n"
			plan.Steps = append(plan.Steps, func(ctx context.Context) (provider.Envelope, error) { return p.signReplacement(ctx, v, at.broker) })
		}
		plan.Prompts = len(plan.Steps)
		return plan
	}
	v := eviction{Application: rootApplication}
	plan.Payload = readable("auth_request", rootPolicy(p.account.Owner, "(a new key)", at.clock)) + "\n"
	for _, r := range doomed {
		v.Keys = append(v.Keys, r.Key)
		plan.Payload += readable("revoke_session_key", revokeParams{r.Key}) + "\n"
	}
	evicts := "It evicts no key."
	if root >= 0 {
		evicts = "It evicts the present root key, " + text.Short(records[root].Key) + "."
	}
	plan.Effects = []string{"A wallet cannot sign a revocation, so it grants a root key that revokes these and then itself. " + evicts}
	plan.Warnings = []string{"Brief root key: it could spend everything, but exists only in this program's memory, and expires in five minutes whatever happens."}
	plan.Prompts, plan.Steps = 1, []provider.Step{func(ctx context.Context) (provider.Envelope, error) { return p.signViaRoot(ctx, v, at.broker) }}
	return plan
}

func rootPolicy(owner, key string, clock yellow.Clock) policy {
	return policy{Wallet: owner, Key: key, Application: rootApplication, Allowances: []amount{}, Scope: "revoke", ExpiresAt: clock.Now().Add(rootLife).Unix()}
}

// signEviction returns the zero envelope if none of v's keys is left.
func (p *accountProvider) signEviction(ctx context.Context, v eviction, broker common.Address, terms func(yellow.Clock) policy) (envelope, peer, error) {
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return envelope{}, peer{}, err
	}
	records, from, err := p.records(ctx)
	if err != nil || len(v.left(records)) == 0 {
		return envelope{}, from, err
	}
	if err := v.stranger(records, ""); err != nil {
		return envelope{}, from, err
	}
	e, err := p.signPolicy(ctx, terms(from.clock), broker, owner)
	e.Evicts = &v
	return e, from, err
}

func (p *accountProvider) signReplacement(ctx context.Context, v eviction, broker common.Address) (provider.Envelope, error) {
	ctx = prompt.About(ctx, v.Keys[0], fmt.Sprintf("It shows a Policy for %q with no allowances. Its session key is an address that has no key, and takes this one's place.", v.Application))
	e, _, err := p.signEviction(ctx, v, broker, func(clock yellow.Clock) policy { return keylessPolicy(p.account.Owner, v.Application, clock) })
	if err != nil || e.Evicts == nil {
		return nil, err
	}
	return json.Marshal(e)
}

// signViaRoot has the root key sign all that it ever will, and then lets go of it.
func (p *accountProvider) signViaRoot(ctx context.Context, v eviction, broker common.Address) (provider.Envelope, error) {
	secret, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	root, err := wallet.NewLocal(secret)
	if err != nil {
		return nil, err
	}
	address := root.Address().Hex()
	ctx = prompt.About(ctx, "", `It shows a Policy for "clearnode" with no allowances. That is a root key, `+address+", which could spend everything. Mayfly uses it only to revoke.")
	e, from, err := p.signEviction(ctx, v, broker, func(clock yellow.Clock) policy { return rootPolicy(p.account.Owner, address, clock) })
	if err != nil || e.Evicts == nil {
		return nil, err
	}
	// Only now, since a signed request lasts a minute.
	for _, key := range append(slices.Clone(v.Keys), address) {
		req, err := revocationOf(key, root, from.clock)
		if err != nil {
			return nil, err
		}
		e.Revocations = append(e.Revocations, revocation{key, req})
	}
	return json.Marshal(e)
}

// doubt adds to an envelope's unknown outcome the root key that it may have left.
// It gives the key's expiry and does not judge it, since a node that cannot be
// reached does not tell its time.
func (e envelope) doubt(err error) error {
	grantsRoot := e.Evicts != nil && len(e.Revocations) > 0
	if err == nil || !grantsRoot || errors.Is(err, yellow.ErrUnasked) {
		return err
	}
	until := e.Lapses.UTC().Format("15:04:05 UTC on 2 Jan")
	return fmt.Errorf("%w; its root key %s, whose secret nobody has, may be live until %s", err, e.Grants[0].Key, until)
}

func (p *accountProvider) submitEviction(ctx context.Context, e envelope) (provider.Outcome, error) {
	records, from, err := p.records(ctx)
	if err = cmp.Or(err, e.check(from)); err != nil {
		return provider.Outcome{}, err
	}
	grant, viaRoot := e.Grants[0], len(e.Revocations) > 0
	switch stranger := e.Evicts.stranger(records, grant.Key); {
	case slices.ContainsFunc(records, func(r record) bool { return r.Key == grant.Key }):
		return p.submitRevocations(ctx, e)
	case len(e.Evicts.left(records)) == 0:
		return provider.Outcome{Status: provider.Done}, nil
	case stranger != nil:
		return refused(stranger.Error()), nil
	// A root key whose revocations have gone stale would stay, and end nothing.
	case from.clock.Now().After(e.Lapses), viaRoot && from.clock.Now().Sub(e.Revocations[0].Request.signedAt()) > requestLife-10*time.Second:
		return refused("the signed revocation grew too old to send; revoke again"), nil
	case viaRoot && provider.Unasked(ctx):
		return provider.Outcome{}, yellow.ErrUnasked
	}
	// Keeping the login that comes with the grant is not worth a prompt now.
	if outcome, err := p.submitGrant(prompt.Deferred(ctx), e, grant); err != nil || outcome.Status == provider.Refused || !viaRoot {
		return outcome, err
	}
	return p.submitRevocations(ctx, e)
}
