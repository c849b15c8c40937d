package turnkey

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Probe implements provider.Prober. It sends whoami with the session's own secret.
func (p *accountProvider) Probe(ctx context.Context, s provider.Session, secret keyring.Secret) (accepted bool, detail string, err error) {
	caller, _, err := p.whoami(ctx, secret, p.organizationOf(s))
	isDeadToken := secret.Kind() == keyring.Token && isUnauthenticated(err)
	switch {
	case err == nil:
		return true, "Turnkey accepts it as " + caller.Username, nil
	case hasKind(err, kindNotPermitted):
		return true, "Turnkey knows the key, though its profile forbids this query", nil
	case isDeadKey(err) || isDeadToken:
		return false, fmt.Sprintf("Turnkey said %q", asAPIError(err).Message), nil
	default:
		return false, "", err
	}
}

// Diagnose implements provider.Diagnoser.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	owner, err := p.owner(ctx)
	attach := p.attachOwnerKey()
	if errors.Is(err, provider.ErrWatchOnly) {
		const detail = "the account is watch-only (it has no API key), and Turnkey answers only signed requests"
		return []provider.Finding{{Check: "API key", Detail: detail, Remedy: "to attach its API key, " + attach.String(), Next: attach}}
	}
	if err != nil {
		remedy := "unlock the keyring, or to attach the API key again, " + attach.String()
		return []provider.Finding{{Check: "API key", Detail: err.Error(), Remedy: remedy, Next: attach}}
	}
	// Even a refusal shows that the endpoint works.
	_, serverTime, err := p.whoami(ctx, owner, p.organization)
	if err != nil && !isAPIError(err) {
		return []provider.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the account's URL and the network"}}
	}
	findings := []provider.Finding{{Check: "endpoint", Detail: wire.Redact(p.url) + " answers"}}
	if !serverTime.IsZero() {
		findings = append(findings, provider.ClockFinding(serverTime, 0))
	}
	return append(findings, p.ownerFinding(ctx, owner))
}

// ownerFinding says what the owner's API key may do with the account's keys.
func (p *accountProvider) ownerFinding(ctx context.Context, owner keyring.Secret) provider.Finding {
	finding := provider.Finding{Check: "API key"}
	subj, err := p.discoverSubject(ctx, owner)
	switch {
	case err != nil:
		finding.Detail = err.Error()
		finding.Next = advice.Run(advice.EditAccount, p.name)
		finding.Remedy = "to correct the key, organization or user, " + finding.Next.String()
	case subj.OwnerInParent:
		finding.Detail = "belongs to the parent organization; it reads the keys of " + subj.UserName + " but cannot change them"
	case subj.OwnerIsUser:
		finding.Detail = "accepted as " + subj.UserName
	default:
		finding.Detail = "accepted; changing the keys of " + subj.UserName + " needs root quorum or a policy"
	}
	return finding
}
