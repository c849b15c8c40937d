// Package nitronode manages session keys on a Yellow Network Nitronode
// (Nitrolite protocol 1.x).
//
// A key there is a versioned state that the wallet signs, limited by asset or
// application and by time, but never by amount. One address can have a channel
// state and an app state; they make one Session and are revoked together.
package nitronode

import (
	"context"
	"errors"
	"regexp"
	"sync/atomic"
	"time"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

const termAppSession = "app-session"

var mainnet = provider.Network{Name: "mainnet", URL: "wss://nitronode.yellow.org/v1/ws", Mainnet: true}

// Protocol describes Nitronode.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name: "nitronode", Title: "Nitronode",
		Networks: []provider.Network{
			mainnet,
			{Name: "sandbox", URL: "wss://nitronode-sandbox.yellow.org/v1/ws"},
		},
		Terms: []provider.Field{
			provider.LabelField(),
			provider.TTLField("1h", time.Second, 0),
			{Name: provider.TermPermission, Title: "Assets", Kind: provider.FieldList, Help: "assets that it may move, with no cap, such as usdc"},
			{
				Name: provider.TermApp, Title: "Applications", Kind: provider.FieldList, Help: "applications whose sessions it may sign for",
				Check: each(`^[a-z0-9_-]{1,66}$`, "an application id has up to 66 lower-case letters, digits, - and _"),
			},
			{
				Name: termAppSession, Title: "App sessions", Kind: provider.FieldList, Help: "ids of single app sessions that it may sign for",
				Check: each(`^0x[0-9a-fA-F]{64}$`, "an app session id is 0x and 64 hex digits"),
			},
			{Name: provider.TermAllow, Refused: "a Nitronode key has no cap on amounts; name its assets with --permission, and keep --ttl short"},
			{Name: provider.TermKey, Refused: "a Nitronode key must sign its own grant, so an address is not enough; leave it out to make a new key"},
			{Name: provider.TermFund, Refused: "a Nitronode key needs no gas; leave it out"},
		},
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		OutsideSigner: "It can grant, extend and revoke, with one prompt for a key's assets and one for its applications.",
		Wallet:        provider.EthereumWallet,
		Lacks: append(yellow.Lacks(), provider.Lack{
			Action: provider.ActSpend, Why: "a Nitronode transfer advances a payment channel, which is your app's job; 'mayfly exec' hands it the key",
		}),
		Poll: 15 * time.Second,
		Open: open,
	}
}

// each checks every word of a list.
func each(pattern, rule string) func(string) error {
	shape := regexp.MustCompile(pattern)
	return func(list string) error {
		for _, word := range input.Words(list) {
			if !shape.MatchString(word) {
				return errors.New(rule)
			}
		}
		return nil
	}
}

type accountProvider struct {
	account provider.Account
	env     provider.Env
	link    *socket.Link[*node]
	// clashes counts the revocations that lost to another version, which tells
	// a plan's later steps whether they have work.
	clashes atomic.Uint64
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	if err := yellow.CheckEndpoint(account.URL); err != nil {
		return nil, err
	}
	return &accountProvider{account: account, env: env, link: newLink(account.URL)}, nil
}

func (p *accountProvider) Close() error { return p.link.Close() }

// Export names the key and the node as the SDK's examples do. A channel signer
// also takes the wallet, the metadata hash and the wallet's signature, for
// which the names are ours.
func (p *accountProvider) Export(s provider.Session, secret keyring.Secret) provider.Export {
	raw := wallet.EVMSecretText(secret)
	env := []provider.Variable{
		{Name: "PRIVATE_KEY", Value: raw},
		{Name: "SESSION_KEY_ADDRESS", Value: s.Key},
		{Name: "WALLET_ADDRESS", Value: p.account.Owner},
		{Name: "NITRONODE_URL", Value: p.account.URL},
	}
	for _, st := range statesOf(s) {
		if hash, ok := st.signedMetadata(); ok {
			env = append(env,
				provider.Variable{Name: "SESSION_KEY_METADATA_HASH", Value: hash.Hex()},
				provider.Variable{Name: "SESSION_KEY_AUTH_SIG", Value: st.UserSig})
		}
	}
	return provider.Export{Raw: raw, Env: env}
}

// Suggest offers the node's assets.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermPermission {
		return nil, nil
	}
	about, err := p.survey(ctx)
	return about.assets.Choices(), err
}

// survey is what a node says of itself.
type survey struct {
	peer
	assets yellow.Assets
}

func (p *accountProvider) survey(ctx context.Context) (survey, error) {
	var s survey
	err := p.link.Use(ctx, func(n *node) error {
		// Only a listing tells whether a node that claims to be old really is.
		if before13.MatchString(n.release.name) {
			if _, err := n.page(ctx, channelKind, query{User: p.account.Owner}); err != nil {
				return err
			}
		}
		err := n.call(ctx, "node.v1.get_assets", struct{}{}, &s.assets)
		s.peer = n.peer
		return err
	})
	return s, err
}

func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	about, err := p.survey(ctx)
	if err != nil {
		return yellow.Unreachable(err)
	}
	version := provider.Finding{Check: "version", Detail: about.release.name}
	if limit := about.release.limit(); limit != "" {
		version.Detail, version.Remedy = limit, "use a node of v1.4 or later, and keep lifetimes short until then"
	}
	return []provider.Finding{
		{Check: "endpoint", Detail: "Nitronode, assets: " + about.assets.String()},
		version,
		provider.ClockFinding(about.clock.Now(), 0),
	}
}
