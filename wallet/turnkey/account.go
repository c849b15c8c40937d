package turnkey

import (
	"context"
	"strings"
	"sync"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// accountProvider is the provider of one Turnkey account.
type accountProvider struct {
	transport
	env provider.Env
	// name is the account's name in Mayfly.
	name string
	// ownerKey is the owner's public key, in the same form as Session.Key.
	ownerKey string
	// organization and user are the settings as configured, and user may be empty. The
	// ids that they resolve to are in a subject.
	organization string
	user         string

	ownerMu     sync.Mutex
	ownerSecret keyring.Secret

	memoMu sync.Mutex
}

var _ interface {
	provider.Provider
	provider.Observer
	provider.Prober
	provider.Suggester
	provider.Diagnoser
} = (*accountProvider)(nil)

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	settings := provider.Values{}
	for _, field := range []provider.Field{organizationField, userField, rateField} {
		value, err := field.Value(account.Settings[field.Name])
		if err != nil {
			return nil, &provider.InputError{Field: field.Name, Err: err}
		}
		settings[field.Name] = value
	}
	ownerKey, err := parseKey(account.Owner)
	if err != nil {
		return nil, &provider.InputError{Field: "owner", Err: err}
	}
	if !strings.HasPrefix(strings.ToLower(account.URL), "http") {
		return nil, provider.Invalid("url", "Turnkey is an HTTP API; give an https:// URL")
	}
	// Field.Value has checked both of these.
	organization, _ := parseOrganization(settings[organizationField.Name])
	perSecond, _ := parseRate(settings[rateField.Name])
	return &accountProvider{
		transport: transport{
			url:     strings.TrimRight(account.URL, "/"),
			limiter: wire.Limiter(account.URL, perSecond, 1),
		},
		env:          env,
		name:         account.Name,
		ownerKey:     ownerKey,
		organization: organization,
		user:         settings[userField.Name],
	}, nil
}

// owner returns the owner's API key, or provider.ErrWatchOnly. The key is kept in memory,
// because every query needs it and a keystore would ask for its password each time.
func (p *accountProvider) owner(ctx context.Context) (keyring.Secret, error) {
	p.ownerMu.Lock()
	defer p.ownerMu.Unlock()
	if p.ownerSecret.IsZero() {
		secret, err := p.env.Owner(ctx)
		if err != nil {
			return keyring.Secret{}, err
		}
		p.ownerSecret = secret
	}
	return p.ownerSecret, nil
}

// attachOwnerKey is the advice for a watch-only account.
func (p *accountProvider) attachOwnerKey() advice.Step {
	return advice.Run(advice.AttachOwnerKey, p.name)
}

func (p *accountProvider) isOwner(secret keyring.Secret) bool { return publicHex(secret) == p.ownerKey }

// signerID says whose secret stamps a request. It is a session's public key, or ownerSigner.
type signerID string

// ownerSigner is empty because stored envelopes leave the owner's signer out.
const ownerSigner signerID = ""

func (p *accountProvider) secretOf(ctx context.Context, signer signerID) (keyring.Secret, error) {
	if signer == ownerSigner {
		return p.owner(ctx)
	}
	return p.env.Secret(ctx, string(signer))
}
