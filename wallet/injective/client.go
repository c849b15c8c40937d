package injective

import (
	"encoding/hex"
	"strings"
	"sync"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/internal/heights"
)

// client is the provider of one Injective account.
type client struct {
	account provider.Account
	chainID string
	env     provider.Env
	node    node
	heights provider.Heights

	oversized oversizeLog

	mu sync.Mutex
	// signedCaps holds the caps of the grants that this process has signed. The next
	// listing copies them to the key's ref, which is stored.
	signedCaps map[recordID][]initialCap
}

var _ interface {
	provider.Provider
	provider.PartialRevoker
	provider.SponsoredRevoker
	provider.LeftoverReader
	provider.RewardResetter
	provider.Extender
	provider.Spender
	provider.Sweeper
	provider.Observer
	provider.Canceller
	provider.Rechecker
	provider.Diagnoser
} = (*client)(nil)

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	if strings.HasPrefix(strings.ToLower(account.URL), "ws") {
		return nil, provider.Invalid(settingURL, "give the node's https:// REST endpoint, not its WebSocket")
	}
	chainID, err := chainIDOf(account)
	if err != nil {
		return nil, err
	}
	restNode, err := newNode(account.URL)
	if err != nil {
		return nil, err
	}
	return &client{
		account:    account,
		chainID:    chainID,
		env:        env,
		node:       restNode,
		heights:    heights.Of(env),
		signedCaps: map[recordID][]initialCap{},
	}, nil
}

var builtInChainIDs = map[string]string{mainnet.Name: mainnetID, testnet.Name: testnetID}

// chainIDOf returns the chain id that the account's node must report. The network's
// name decides whether the account is marked as mainnet, so mainnet may not go by
// another name, and no other chain may go by a built-in one.
func chainIDOf(account provider.Account) (string, error) {
	configured := account.Settings[settingChainID]
	if builtIn, ok := builtInChainIDs[account.Network]; ok {
		if configured != "" && configured != builtIn {
			return "", provider.Invalid(settingChainID, "%s is %s; for another chain, use another network name, such as %s",
				account.Network, builtIn, advice.FlagWith(settingNetwork, "devnet"))
		}
		return builtIn, nil
	}
	switch configured {
	case "":
		return "", provider.Invalid(settingChainID, "a custom network needs its chain id; give %s, or set %s to mainnet or testnet",
			advice.Flag(settingChainID), advice.Flag(settingNetwork))
	case mainnetID:
		return "", provider.Invalid(settingChainID, "%s is mainnet; give %s together with your %s",
			mainnetID, advice.FlagWith(settingNetwork, mainnet.Name), advice.Flag(settingURL))
	}
	return configured, nil
}

// ownerAnd returns the granter and grantee of the owner's grants to a key.
func (c *client) ownerAnd(key string) parties {
	return parties{Granter: c.account.Owner, Grantee: key}
}

// Export implements provider.Provider. The variable names come from the Python SDK's
// examples. The secret is hex with no 0x prefix, which both official SDKs accept.
func (c *client) Export(s provider.Session, secret keyring.Secret) provider.Export {
	privateKey := hex.EncodeToString(secret.Reveal())
	env := []provider.Variable{
		{Name: "INJECTIVE_GRANTEE_PRIVATE_KEY", Value: privateKey},
		{Name: "INJECTIVE_GRANTEE_PUBLIC_ADDRESS", Value: s.Key},
		{Name: "INJECTIVE_GRANTER_PUBLIC_ADDRESS", Value: c.account.Owner},
		{Name: "INJECTIVE_CHAIN_ID", Value: c.chainID},
	}
	urlHoldsAPIKey := wire.Redact(c.account.URL) != c.account.URL
	if !urlHoldsAPIKey {
		env = append(env, provider.Variable{Name: "INJECTIVE_REST_URL", Value: c.account.URL})
	}
	return provider.Export{Raw: privateKey, Env: env}
}
