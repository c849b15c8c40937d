package turnkey

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
)

var (
	_ provider.Prober    = (*accountProvider)(nil)
	_ provider.Suggester = (*accountProvider)(nil)
	_ provider.Diagnoser = (*accountProvider)(nil)
)

// Export implements provider.Provider. The SDK's examples and Turnkey's tk differ
// on the name of the URL, and no tool has a name for a read-only token.
func (p *accountProvider) Export(s provider.Session, secret keyring.Secret) provider.Export {
	where := []provider.Variable{
		{Name: "TURNKEY_ORGANIZATION_ID", Value: cmp.Or(refOf(s).Organization, p.organization)},
		{Name: "TURNKEY_BASE_URL", Value: p.url},
		{Name: "TURNKEY_API_BASE_URL", Value: p.url},
	}
	if secret.Kind() == keyring.Token {
		token := string(secret.Reveal())
		return provider.Export{Raw: token, Env: append([]provider.Variable{{Name: "TURNKEY_SESSION", Value: token}}, where...)}
	}
	private := hex.EncodeToString(secret.Reveal())
	return provider.Export{Raw: private, Env: append([]provider.Variable{
		{Name: "TURNKEY_API_PUBLIC_KEY", Value: publicHex(secret)},
		{Name: "TURNKEY_API_PRIVATE_KEY", Value: private},
	}, where...)}
}

// Probe implements provider.Prober.
func (p *accountProvider) Probe(ctx context.Context, s provider.Session, secret keyring.Secret) (bool, string, error) {
	var me whoami
	_, err := p.query(ctx, secret, "whoami", query{Organization: cmp.Or(refOf(s).Organization, p.organization)}, &me)
	switch refused := asRefusal(err); {
	case err == nil:
		return true, "Turnkey accepts it as " + me.Username, nil
	case refusedFor(err, notPermitted):
		return true, "Turnkey knows the key, though its profile forbids this query", nil
	case keyDead(err), refused != nil && refused.status == http.StatusUnauthorized && secret.Kind() == keyring.Token:
		return false, fmt.Sprintf("Turnkey said %q", refused.Message), nil
	}
	return false, "", err
}

// Suggest implements provider.Suggester, for profiles.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != termProfile {
		return nil, nil
	}
	owner, err := p.owner(ctx)
	if err != nil {
		return nil, err
	}
	at, err := p.locate(ctx, owner)
	if err != nil {
		return nil, err
	}
	profiles, err := p.profiles(ctx, owner, at)
	var choices []provider.Choice
	for _, candidate := range profiles {
		choices = append(choices, provider.Choice{Value: candidate.Name, Help: candidate.Scope})
	}
	return choices, err
}

// Diagnose implements provider.Diagnoser.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	owner, err := p.owner(ctx)
	if errors.Is(err, provider.ErrWatchOnly) {
		return []provider.Finding{{Check: "API key", Detail: "the account is watch-only, and Turnkey answers only signed requests", Remedy: attachKey}}
	}
	if err != nil {
		return []provider.Finding{{Check: "API key", Detail: err.Error(), Remedy: "unlock the keyring, or " + attachKey}}
	}
	now, err := p.query(ctx, owner, "whoami", query{Organization: p.organization}, &whoami{})
	if err != nil && asRefusal(err) == nil {
		return []provider.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the account's URL and the network"}}
	}
	findings := []provider.Finding{{Check: "endpoint", Detail: wire.Redact(p.url) + " answers"}}
	if !now.IsZero() {
		findings = append(findings, provider.ClockFinding(now, 0))
	}
	key := provider.Finding{Check: "API key"}
	switch at, err := p.discover(ctx, owner); {
	case err != nil:
		key.Detail, key.Remedy = err.Error(), "correct the key, organization or user with 'mayfly account edit'"
	case at.Parent:
		key.Detail = "a parent's; it reads the keys of " + at.UserName + " but cannot change them"
	case at.Self:
		key.Detail = "accepted as " + at.UserName
	default:
		key.Detail = "accepted; changing the keys of " + at.UserName + " needs root quorum or a policy"
	}
	return append(findings, key)
}
