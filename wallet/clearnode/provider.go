package clearnode

import (
	"context"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// accountProvider is the provider.Provider of one wallet on one node.
type accountProvider struct {
	account provider.Account
	env     provider.Env
	link    *socket.Link[*node]
	// login is guarded by the link, which serves one caller at a time.
	login savedLogin
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	if err := yellow.CheckEndpoint(account.URL); err != nil {
		return nil, err
	}
	return &accountProvider{account: account, env: env, link: newLink(account.URL)}, nil
}

// Close implements io.Closer.
func (p *accountProvider) Close() error { return p.link.Close() }

// hasOutsideSigner reports whether the owner signs in a browser or another wallet
// program. Such a wallet asks a person each time, and cannot sign a bare digest.
func (p *accountProvider) hasOutsideSigner() bool { return p.account.Signer != "" }

// unlock returns a signer for the owner, or for a session key, whose secret is on this machine.
func (p *accountProvider) unlock(ctx context.Context, address string) (*wallet.Local, error) {
	var secret keyring.Secret
	var err error
	if address == p.account.Owner {
		secret, err = p.env.Owner(ctx)
	} else {
		secret, err = p.env.Secret(ctx, address)
	}
	if err != nil {
		return nil, err
	}
	return wallet.NewLocal(secret)
}

// Export implements provider.Provider. The SDK reads no environment variables, so
// PRIVATE_KEY and CLEARNODE_URL follow Yellow's examples, and the other names are ours.
func (p *accountProvider) Export(key provider.Session, secret keyring.Secret) provider.Export {
	raw := wallet.EVMSecretText(secret)
	return provider.Export{Raw: raw, Env: []provider.Variable{
		{Name: "PRIVATE_KEY", Value: raw},
		{Name: "SESSION_KEY_ADDRESS", Value: key.Key},
		{Name: "WALLET_ADDRESS", Value: p.account.Owner},
		{Name: "CLEARNODE_URL", Value: p.account.URL},
		{Name: "CLEARNODE_APPLICATION", Value: key.Terms.App},
	}}
}

// Suggest implements provider.Suggester. It offers the node's assets for an allowance.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermAllow {
		return nil, nil
	}
	assets, _, err := p.readAssets(ctx)
	return assets.Choices(), err
}

// readAssets returns the node's assets, and which node answered. It needs no login.
func (p *accountProvider) readAssets(ctx context.Context) (yellow.Assets, nodeInfo, error) {
	var assets yellow.Assets
	var info nodeInfo
	err := p.link.Use(ctx, func(n *node) error {
		err := n.call(ctx, methodGetAssets, noParams, &assets)
		info = n.nodeInfo
		return err
	})
	return assets, info, err
}

// readNodeInfo returns the node's address and time. It makes a request even on an open
// connection, because this machine's clock may have been changed since the last reply.
// Unlike readAssets, it works on a node whose assets cannot be read.
func (p *accountProvider) readNodeInfo(ctx context.Context) (nodeInfo, error) {
	var info nodeInfo
	err := p.link.Use(ctx, func(n *node) error {
		err := n.call(ctx, methodGetConfig, noParams, &struct{}{})
		info = n.nodeInfo
		return err
	})
	return info, err
}

// Diagnose implements provider.Diagnoser. It must not ask for a signature, so it tests
// the login only on a watch-only account, which has nothing but its saved token.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	assets, info, err := p.readAssets(ctx)
	if err != nil {
		return yellow.Unreachable(err)
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: "Clearnode " + text.Short(info.address.Hex()) + ", assets: " + assets.String()},
		provider.ClockFinding(info.clock.Now(), 0),
	}
	if p.account.WatchOnly() {
		findings = append(findings, p.diagnoseLogin(ctx))
	}
	return findings
}

func (p *accountProvider) diagnoseLogin(ctx context.Context) provider.Finding {
	if _, err := p.List(ctx, provider.Query{}); err != nil {
		edit := advice.Run(advice.EditAccount, p.account.Name)
		return provider.Finding{
			Check:  "login",
			Detail: err.Error(),
			Remedy: fmt.Sprintf("to attach the owner key or a wallet, %s", edit),
			Next:   edit,
		}
	}
	return provider.Finding{Check: "login", Detail: "the saved login works; it expires 24 hours after it was signed"}
}
