package nitronode

import (
	"context"
	"sync/atomic"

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
	// conflicts counts the revocations that were refused for a version conflict. Submit
	// raises it, which tells the plan's next step to sign again.
	conflicts atomic.Uint64
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	if err := yellow.CheckEndpoint(account.URL); err != nil {
		return nil, err
	}
	return &accountProvider{account: account, env: env, link: newLink(account.URL)}, nil
}

// Close implements io.Closer.
func (p *accountProvider) Close() error { return p.link.Close() }

// unlockKey returns a signer for a session key whose secret is on this machine.
func (p *accountProvider) unlockKey(ctx context.Context, address string) (*wallet.Local, error) {
	secret, err := p.env.Secret(ctx, address)
	if err != nil {
		return nil, err
	}
	return wallet.NewLocal(secret)
}

// Export implements provider.Provider. PRIVATE_KEY and NITRONODE_URL follow the SDK's
// examples. The SDK's channel signer also takes the wallet's address, the metadata hash
// and the wallet's signature, and the names for those are ours.
func (p *accountProvider) Export(key provider.Session, secret keyring.Secret) provider.Export {
	raw := wallet.EVMSecretText(secret)
	env := []provider.Variable{
		{Name: "PRIVATE_KEY", Value: raw},
		{Name: "SESSION_KEY_ADDRESS", Value: key.Key},
		{Name: "WALLET_ADDRESS", Value: p.account.Owner},
		{Name: "NITRONODE_URL", Value: p.account.URL},
	}
	for _, s := range statesOf(key) {
		if hash, ok := s.signedMetadataHash(); ok {
			env = append(env,
				provider.Variable{Name: "SESSION_KEY_METADATA_HASH", Value: hash.Hex()},
				provider.Variable{Name: "SESSION_KEY_AUTH_SIG", Value: s.UserSig})
		}
	}
	return provider.Export{Raw: raw, Env: env}
}

// Suggest implements provider.Suggester. It offers the node's assets as permissions.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermPermission {
		return nil, nil
	}
	assets, _, err := p.readAssets(ctx)
	return assets.Choices(), err
}

// readAssets returns the node's assets, and which node answered.
func (p *accountProvider) readAssets(ctx context.Context) (yellow.Assets, nodeInfo, error) {
	var assets yellow.Assets
	var info nodeInfo
	err := p.link.Use(ctx, func(n *node) error {
		// Reading a page of keys shows whether a node that claims to be old really is,
		// and sets n.release.legacy if so.
		if n.release.claimsLegacy() {
			if _, err := n.readPage(ctx, channelKind, query{User: p.account.Owner}); err != nil {
				return err
			}
		}
		err := n.call(ctx, "node.v1.get_assets", struct{}{}, &assets)
		info = n.nodeInfo
		return err
	})
	return assets, info, err
}

// connectedNode says which node the link leads to. It makes no request if the link is
// connected already.
func (p *accountProvider) connectedNode(ctx context.Context) (nodeInfo, error) {
	var info nodeInfo
	err := p.link.Use(ctx, func(n *node) error {
		info = n.nodeInfo
		return nil
	})
	return info, err
}

// Diagnose implements provider.Diagnoser.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	assets, info, err := p.readAssets(ctx)
	if err != nil {
		return yellow.Unreachable(err)
	}
	version := provider.Finding{Check: "version", Detail: info.release.name}
	if info.release.isLimited() {
		version.Detail = info.release.limitation()
		version.Remedy = "use a node of v1.4 or later, and keep lifetimes short until then"
	}
	return []provider.Finding{
		{Check: "endpoint", Detail: "Nitronode, assets: " + assets.String()},
		version,
		provider.ClockFinding(info.clock.Now(), 0),
	}
}
