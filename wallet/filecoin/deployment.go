package filecoin

import (
	"fmt"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// epoch is the time between two blocks on Filecoin. An epoch that has no block is
// called a null round.
const epoch = 30 * time.Second

// deployment is a registry contract on a chain.
type deployment struct {
	network  provider.Network
	chainID  uint64
	coin     string
	registry common.Address
	// fromBlock is the first block that can have a log of the registry.
	fromBlock uint64
	// explorerURL is empty if there is no explorer.
	explorerURL string
	// genesisTime is the Unix time of block 0. It is zero on a custom network.
	genesisTime uint64
}

var (
	mainnet = deployment{
		network:     provider.Network{Name: "mainnet", URL: "https://api.node.glif.io/rpc/v1", Mainnet: true},
		chainID:     314,
		coin:        "FIL",
		registry:    common.HexToAddress("0x74FD50525A958aF5d484601E252271f9625231aB"),
		fromBlock:   5459604,
		explorerURL: "https://filecoin.blockscout.com",
		genesisTime: 1598306400,
	}
	calibration = deployment{
		network:     provider.Network{Name: "calibration", URL: "https://api.calibration.node.glif.io/rpc/v1"},
		chainID:     314159,
		coin:        "tFIL",
		registry:    common.HexToAddress("0x518411c2062E119Aaf7A8B12A2eDf9a939347655"),
		fromBlock:   3185523,
		explorerURL: "https://filecoin-testnet.blockscout.com",
		genesisTime: 1667326380,
	}
	publicDeployments = []deployment{mainnet, calibration}
)

// isPublic reports whether this is a built-in network, which makes a block about
// every epoch.
func (d deployment) isPublic() bool { return d.genesisTime != 0 }

// isRenamedMainnet reports whether a custom network has mainnet's chain id. Nothing
// else would tell the user that real funds are involved.
func (d deployment) isRenamedMainnet() bool {
	return d.chainID == mainnet.chainID && !d.network.Mainnet
}

// isFilecoin tells a Filecoin network from another EVM chain, such as anvil. The id
// of every Filecoin network begins with 314.
func (d deployment) isFilecoin() bool { return strings.HasPrefix(fmt.Sprint(d.chainID), "314") }

// caip2 returns the chain's CAIP-2 id, under which its height is recorded.
func (d deployment) caip2() string { return fmt.Sprint("eip155:", d.chainID) }

// explorerLink returns the URL of the explorer's page for a "tx" or an "address". It is
// empty if there is no explorer, or if its URL holds an API key, which must not be shown.
func (d deployment) explorerLink(kind, id string) string {
	if d.explorerURL == "" || mayHoldAPIKey(d.explorerURL) {
		return ""
	}
	return strings.TrimSuffix(d.explorerURL, "/api") + "/" + kind + "/" + id
}

func mayHoldAPIKey(url string) bool { return wire.Redact(url) != url }

// deploymentOf applies an account's settings to the defaults of its network.
func deploymentOf(account provider.Account) (deployment, error) {
	d := defaultDeployment(account.Network)
	if account.URL != d.network.URL {
		// Someone who names their own node may not want their address sent to another host.
		d.explorerURL = ""
	}
	if typed := account.Settings[settingExplorer]; typed != "" {
		d.explorerURL = strings.TrimRight(typed, "/")
	}
	if typed := account.Settings[settingChainID]; typed != "" {
		chainID, err := parseNumber(typed)
		if err != nil {
			return d, provider.Invalid(settingChainID, "%w", err)
		}
		if d.isPublic() && chainID != d.chainID {
			return d, provider.Invalid(settingChainID, "%s is chain %d; for another chain, give a network name of your own, such as %s",
				d.network.Name, d.chainID, advice.FlagWith(settingNetwork, "devnet"))
		}
		d.chainID = chainID
	}
	if typed := account.Settings[settingRegistry]; typed != "" {
		registry, err := wallet.ParseEVMAddress(typed)
		if err != nil {
			return d, provider.Invalid(settingRegistry, "%w", err)
		}
		if registry != d.registry {
			d.registry = registry
			d.fromBlock = 0
		}
	}
	if typed := account.Settings[settingFromBlock]; typed != "" {
		fromBlock, err := parseNumber(typed)
		if err != nil {
			return d, provider.Invalid(settingFromBlock, "%w", err)
		}
		d.fromBlock = fromBlock
	}
	return d, d.checkComplete()
}

func defaultDeployment(network string) deployment {
	for _, d := range publicDeployments {
		if d.network.Name == network {
			return d
		}
	}
	return deployment{network: provider.Network{Name: network}, coin: "FIL"}
}

// checkComplete fails if a custom network lacks a setting that has no default.
func (d deployment) checkComplete() error {
	if d.registry == (common.Address{}) {
		return provider.Invalid(settingRegistry, "a custom network needs the registry's address; give %s, or set %s to mainnet or calibration",
			advice.Flag(settingRegistry), advice.Flag(settingNetwork))
	}
	if d.chainID == 0 {
		return provider.Invalid(settingChainID, "a custom network needs its chain id; give %s", advice.Flag(settingChainID))
	}
	return nil
}
