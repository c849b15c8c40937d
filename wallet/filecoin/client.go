package filecoin

import (
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/heights"
)

// client is the provider of one Filecoin account.
type client struct {
	deployment
	account provider.Account
	owner   common.Address
	env     provider.Env
	node    *node
	// heights remembers the highest block seen, so that a lagging node is noticed.
	heights provider.Heights
}

var _ interface {
	provider.Provider
	provider.PartialRevoker
	provider.Extender
	provider.Sweeper
	provider.Observer
	provider.Canceller
	provider.Resender
	provider.Diagnoser
} = (*client)(nil)

// open checks an account's settings and returns its provider. It sends no request.
func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	owner, err := wallet.ParseEVMAddress(account.Owner)
	if err != nil {
		return nil, provider.Invalid("owner", "%w", err)
	}
	if strings.HasPrefix(strings.ToLower(account.URL), "ws") {
		return nil, provider.Invalid(settingURL, "give the node's https:// endpoint, not its WebSocket")
	}
	deployment, err := deploymentOf(account)
	if err != nil {
		return nil, err
	}
	return &client{
		deployment: deployment,
		account:    account,
		owner:      owner,
		env:        env,
		node:       newNode(account.URL),
		heights:    heights.Of(env),
	}, nil
}

// Export implements provider.Provider. It uses the variable names that filecoin-pin
// and the filecoin CLI read.
func (c *client) Export(session provider.Session, secret keyring.Secret) provider.Export {
	export := provider.Export{Raw: wallet.EVMSecretText(secret)}
	add := func(value string, names ...string) {
		for _, name := range names {
			export.Env = append(export.Env, provider.Variable{Name: name, Value: value})
		}
	}
	add(export.Raw, "SESSION_KEY", "FILECOIN_SESSION_KEY")
	add(session.Key, "SESSION_ADDRESS")
	add(c.owner.Hex(), "WALLET_ADDRESS", "FILECOIN_ROOT_ADDRESS")

	// filecoin-pin takes either a network or an endpoint. An API key is never exported.
	usesOwnNode := c.account.URL != c.network.URL
	if usesOwnNode && !mayHoldAPIKey(c.account.URL) {
		add(c.account.URL, "RPC_URL", "FILECOIN_RPC_URL")
	} else if c.isPublic() {
		add(c.network.Name, "NETWORK", "FILECOIN_NETWORK")
	}
	return export
}
