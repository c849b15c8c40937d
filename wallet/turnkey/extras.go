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
	"mayfly/session"
)

var (
	_ session.Prober    = (*provider)(nil)
	_ session.Suggester = (*provider)(nil)
	_ session.Diagnoser = (*provider)(nil)
)

// Export implements session.Provider. The SDK's examples and Turnkey's tk differ
// on the name of the URL, and no tool has a name for a read-only token.
func (p *provider) Export(s session.Session, secret keyring.Secret) session.Export {
	where := []session.Variable{
		{Name: "TURNKEY_ORGANIZATION_ID", Value: cmp.Or(refOf(s).Organization, p.organization)},
		{Name: "TURNKEY_BASE_URL", Value: p.url},
		{Name: "TURNKEY_API_BASE_URL", Value: p.url},
	}
	if secret.Kind() == keyring.Token {
		token := string(secret.Reveal())
		return session.Export{Raw: token, Env: append([]session.Variable{{Name: "TURNKEY_SESSION", Value: token}}, where...)}
	}
	private := hex.EncodeToString(secret.Reveal())
	return session.Export{Raw: private, Env: append([]session.Variable{
		{Name: "TURNKEY_API_PUBLIC_KEY", Value: publicHex(secret)},
		{Name: "TURNKEY_API_PRIVATE_KEY", Value: private},
	}, where...)}
}

// Probe implements session.Prober.
func (p *provider) Probe(ctx context.Context, s session.Session, secret keyring.Secret) (bool, string, error) {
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

// Suggest implements session.Suggester, for profiles.
func (p *provider) Suggest(ctx context.Context, term string) ([]session.Choice, error) {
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
	var choices []session.Choice
	for _, candidate := range profiles {
		choices = append(choices, session.Choice{Value: candidate.Name, Help: candidate.Scope})
	}
	return choices, err
}

// Diagnose implements session.Diagnoser.
func (p *provider) Diagnose(ctx context.Context) []session.Finding {
	owner, err := p.owner(ctx)
	if errors.Is(err, session.ErrWatchOnly) {
		return []session.Finding{{Check: "API key", Detail: "the account is watch-only, and Turnkey answers only signed requests", Remedy: attachKey}}
	}
	if err != nil {
		return []session.Finding{{Check: "API key", Detail: err.Error(), Remedy: "unlock the keyring, or " + attachKey}}
	}
	now, err := p.query(ctx, owner, "whoami", query{Organization: p.organization}, &whoami{})
	if err != nil && asRefusal(err) == nil {
		return []session.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the account's URL and the network"}}
	}
	findings := []session.Finding{{Check: "endpoint", Detail: wire.Redact(p.url) + " answers"}}
	if !now.IsZero() {
		findings = append(findings, session.ClockFinding(now, 0))
	}
	key := session.Finding{Check: "API key"}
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
