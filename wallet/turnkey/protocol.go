// Package turnkey manages the sessions of one Turnkey user. A session there is
// an API key with a lifetime, and the owner is another API key. Start at Protocol.
package turnkey

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"mayfly/internal/input"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
)

const (
	termRoute      = "route"
	termProfile    = "profile"
	termInvalidate = "invalidate-existing"

	// keyCap is how many expiring keys Turnkey keeps for a user.
	keyCap = 10
	// longestTTL is where Turnkey's own tool stops; the API documents no bound.
	longestTTL = 365 * 24 * time.Hour
)

var (
	organizationField = provider.Field{
		Name: "organization", Title: "Organization", Required: true, Identifies: true,
		Help:  "id of the organization or sub-organization",
		Check: func(s string) error { _, err := parseOrganization(s); return err },
	}
	userField = provider.Field{
		Name: "user", Title: "User", Identifies: true, Check: checkName,
		Help: "id, name or email; the API key's own user if left out",
	}
	rateField = provider.Field{
		Name: "rate", Title: "Requests a second", Default: "1",
		Help:  "your plan's limit: 1 on Free, 3 on Pro, 60 on Enterprise",
		Check: func(s string) error { _, err := parseRate(s); return err },
	}
)

// Protocol describes Turnkey.
func Protocol() provider.Protocol {
	label := provider.LabelField()
	label.Help = "a name for the key, which the whole organization can see"
	return provider.Protocol{
		Name: "turnkey", Title: "Turnkey",
		Networks: []provider.Network{{Name: "production", URL: "https://api.turnkey.com", Mainnet: true}},
		Settings: []provider.Field{organizationField, userField, rateField},
		Terms: []provider.Field{
			provider.TTLField("15m", time.Second, longestTTL), label,
			{
				Name: termRoute, Title: "Route", Kind: provider.FieldChoice, Default: routeAuto, Help: "how Turnkey makes the session",
				Choices: []provider.Choice{
					{Value: routeAuto, Help: "api-key, or login if another term needs it"},
					{Value: routeAPIKey, Help: "a named API key with a lifetime"},
					{Value: routeLogin, Help: "a login session, which a profile can narrow"},
					{Value: routeReadWrite, Help: "the older route, where Turnkey makes the key"},
					{Value: routeReadOnly, Help: "a one-hour token that cannot be revoked"},
				},
			},
			{Name: termProfile, Title: "Profile", Help: "name or id of a session profile that narrows the key", Check: checkName},
			{
				Name: termInvalidate, Title: "Invalidate existing", Kind: provider.FieldToggle,
				Help: "delete earlier keys of the same route only (login or read-write)",
			},
			{Name: provider.TermPermission, Refused: "Turnkey narrows a session with a session profile; use --profile"},
			{Name: provider.TermAllow, Refused: "a Turnkey session has no spending cap; narrow it with --profile or a policy"},
		},
		Preview:    preview,
		Includes:   includes,
		Identity:   identity(),
		NeedsLogin: true,
		Lacks: []provider.Lack{
			{Action: provider.ActExtend, Why: "Turnkey cannot move a key's expiry; 'mayfly rotate' replaces it"},
			{Action: provider.ActSpend, Why: "a Turnkey session signs through your own app; 'mayfly check' tests it"},
			{Action: provider.ActSweep, Why: "a Turnkey session holds no coins of its own"},
			{Action: provider.ActFreeze, Why: "Turnkey cannot suspend a user's keys; revoke them instead"},
		},
		Poll: 30 * time.Second,
		Open: open,
	}
}

func parseOrganization(typed string) (string, error) {
	id, err := uuid.Parse(typed)
	// Parse also takes 32 bare digits, which may be half of a private key.
	if err != nil || !strings.Contains(typed, "-") {
		return "", errors.New("not an organization id; copy the UUID from Turnkey's dashboard")
	}
	return id.String(), nil
}

func parseRate(typed string) (float64, error) {
	if perSecond, err := strconv.ParseFloat(typed, 64); err == nil && perSecond >= 0.1 && perSecond <= 1000 {
		return perSecond, nil
	}
	return 0, errors.New("give a number of requests a second, from 0.1 to 1000")
}

func checkName(typed string) error {
	if input.LooksSecret(typed) {
		return errors.New("that looks like a private key; give a name or an id")
	}
	return nil
}

type accountProvider struct {
	client
	env          provider.Env
	ownerKey     string // public, as Session.Key spells it
	organization string // as configured; place has the one that holds the keys
	user         string // as configured; may be empty

	ownerMu     sync.Mutex
	ownerSecret keyring.Secret

	memoMu sync.Mutex
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	settings := provider.Values{}
	for _, f := range []provider.Field{organizationField, userField, rateField} {
		value, err := f.Value(account.Settings[f.Name])
		if err != nil {
			return nil, &provider.InputError{Field: f.Name, Err: err}
		}
		settings[f.Name] = value
	}
	owner, err := parseOwner(account.Owner)
	if err != nil {
		return nil, &provider.InputError{Field: "owner", Err: err}
	}
	if !strings.HasPrefix(strings.ToLower(account.URL), "http") {
		return nil, provider.Invalid("url", "Turnkey is an HTTP API; give an https:// URL")
	}
	// Value has checked both.
	organization, _ := parseOrganization(settings[organizationField.Name])
	perSecond, _ := parseRate(settings[rateField.Name])
	return &accountProvider{
		client: client{url: strings.TrimRight(account.URL, "/"), limiter: wire.Limiter(account.URL, perSecond, 1)},
		env:    env, ownerKey: strings.TrimPrefix(owner, ed25519Prefix),
		organization: organization, user: settings[userField.Name],
	}, nil
}

// owner returns the owner's API key, or provider.ErrWatchOnly. Even a query is
// signed, so it is kept: a keystore would ask for its password each time.
func (p *accountProvider) owner(ctx context.Context) (_ keyring.Secret, err error) {
	p.ownerMu.Lock()
	defer p.ownerMu.Unlock()
	if p.ownerSecret.IsZero() {
		p.ownerSecret, err = p.env.Owner(ctx)
	}
	return p.ownerSecret, err
}

// secret returns a session's secret, or the owner's if key is empty.
func (p *accountProvider) secret(ctx context.Context, key string) (keyring.Secret, error) {
	if key == "" {
		return p.owner(ctx)
	}
	return p.env.Secret(ctx, key)
}
