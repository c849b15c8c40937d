// Package clearnode manages session keys on a Yellow Network Clearnode
// (Nitrolite protocol 0.5), where a key spends the wallet's ledger balance up
// to an allowance.
//
// The node lists keys only after a login, and a signed login is also how a key
// is granted; login.go has the ways round that.
package clearnode

import (
	"context"
	"errors"
	"strings"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

const (
	termScope = "scope"
	// rootApplication frees a key from allowances and lets it revoke others.
	rootApplication = "clearnode"
)

var mainnet = provider.Network{Name: "mainnet", URL: "wss://clearnet.yellow.com/ws", Mainnet: true}

// Protocol describes Clearnode.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name: "clearnode", Title: "Clearnode",
		Networks: []provider.Network{
			mainnet,
			{Name: "sandbox", URL: "wss://clearnet-sandbox.yellow.com/ws"},
		},
		Terms: []provider.Field{
			provider.LabelField(),
			provider.TTLField("1h", time.Second, 0),
			{Name: provider.TermAllow, Title: "Allowances", Kind: provider.FieldList, Help: "totals such as usdc=100; they cap only transfers and deposits"},
			{Name: provider.TermApp, Title: "Application", Check: checkApplication, Help: "one key per name; empty makes up a name that is free"},
			{Name: termScope, Title: "Scope", Check: checkPublic, Help: "a note for the application; the node does not enforce it"},
			{Name: provider.TermKey, Title: "Existing key", Help: "an address whose secret lives elsewhere; empty makes a new key"},
			{Name: provider.TermPermission, Refused: "a Clearnode key is limited by allowances, not permissions; use --allow usdc=100"},
			{Name: provider.TermFund, Refused: "a Clearnode key needs no gas and spends the wallet's balance; use --allow usdc=100"},
		},
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		NeedsLogin:    true,
		OutsideSigner: "It can log in, grant and revoke. It revokes by replacing the key, or many through a five-minute root key.",
		Wallet:        provider.EthereumWallet,
		Lacks: append(yellow.Lacks(), provider.Lack{
			Action: provider.ActExtend, Why: "a Clearnode never changes a key's expiry or allowance; 'mayfly rotate' replaces the key",
		}),
		Poll: 5 * time.Second,
		Open: open,
	}
}

func reserved(application string) bool {
	return application == loginApplication || strings.HasPrefix(application, decoyPrefix)
}

func checkApplication(name string) error {
	if reserved(name) {
		return errors.New("that name is kept for Mayfly's own logins and cancellations; choose another")
	}
	return checkPublic(name)
}

// checkPublic guards text that the node stores.
func checkPublic(s string) error {
	switch {
	case input.LooksSecret(s):
		return errors.New("that looks like a private key, and the node would store it; choose a name")
	case text.Clean(s) != s:
		return errors.New("use one short line of plain text")
	}
	return nil
}

type accountProvider struct {
	account provider.Account
	env     provider.Env
	link    *socket.Link[*node]
	login   login // guarded by the link, which serves one caller at a time
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	if err := yellow.CheckEndpoint(account.URL); err != nil {
		return nil, err
	}
	return &accountProvider{account: account, env: env, link: newLink(account.URL)}, nil
}

func (p *accountProvider) Close() error { return p.link.Close() }

// Export names the key as the SDK's tutorial does. The SDK itself reads no
// variable, so the other names are ours.
func (p *accountProvider) Export(s provider.Session, secret keyring.Secret) provider.Export {
	raw := wallet.EVMSecretText(secret)
	return provider.Export{Raw: raw, Env: []provider.Variable{
		{Name: "PRIVATE_KEY", Value: raw},
		{Name: "SESSION_KEY_ADDRESS", Value: s.Key},
		{Name: "WALLET_ADDRESS", Value: p.account.Owner},
		{Name: "CLEARNODE_URL", Value: p.account.URL},
		{Name: "CLEARNODE_APPLICATION", Value: s.Terms.App},
	}}
}

// Suggest offers the node's assets for an allowance.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermAllow {
		return nil, nil
	}
	about, err := p.survey(ctx)
	return about.assets.Choices(), err
}

// survey is what a node tells without a login.
type survey struct {
	peer
	assets yellow.Assets
}

func (p *accountProvider) survey(ctx context.Context) (survey, error) {
	var s survey
	err := p.link.Use(ctx, func(n *node) error {
		err := n.call(ctx, "get_assets", struct{}{}, &s.assets)
		s.peer = n.peer
		return err
	})
	return s, err
}

// peer is for work that must not fail for want of the assets. It asks the node
// for its time, since this machine's clock may have been set since the last reply.
func (p *accountProvider) peer(ctx context.Context) (peer, error) {
	var at peer
	err := p.link.Use(ctx, func(n *node) error {
		err := n.call(ctx, "get_config", struct{}{}, &struct{}{})
		at = n.peer
		return err
	})
	return at, err
}

// Diagnose signs nothing, so it tries the login only where a token must do.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	about, err := p.survey(ctx)
	if err != nil {
		return yellow.Unreachable(err)
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: "Clearnode " + text.Short(about.broker.Hex()) + ", assets: " + about.assets.String()},
		provider.ClockFinding(about.clock.Now(), 0),
	}
	if !p.account.WatchOnly() {
		return findings
	}
	login := provider.Finding{Check: "login", Detail: "the saved token works, for 24 hours from its issue"}
	if _, err := p.List(ctx, provider.Query{}); err != nil {
		login.Detail, login.Remedy = err.Error(), "attach the owner key or a signer with 'mayfly account edit'"
	}
	return append(findings, login)
}
