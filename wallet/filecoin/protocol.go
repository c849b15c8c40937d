// Package filecoin manages the keys in Filecoin's SessionKeyRegistry.
//
// The contract holds one expiry for each owner, key and permission, and cannot
// enumerate them. So logs say which to ask about (history.go), and the contract
// says what holds now (list.go). Every change is one transaction a key, priced
// in quote.go and followed in submit.go.
package filecoin

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/input"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/heights"
)

const (
	settingRegistry  = "registry"
	settingChainID   = "chain-id"
	settingFromBlock = "from-block"
	settingExplorer  = "explorer-url"

	epoch = 30 * time.Second
	// longestLabel is the web console's limit, in characters.
	longestLabel = 64
)

// deployment is a registry on a chain.
type deployment struct {
	provider.Network
	chainID   uint64
	registry  common.Address
	fromBlock uint64
	explorer  string
	coin      string
	genesis   uint64 // the time of block 0; zero on a custom network
}

var (
	mainnet = deployment{
		Network: provider.Network{Name: "mainnet", URL: "https://api.node.glif.io/rpc/v1", Mainnet: true},
		chainID: 314, coin: "FIL", genesis: 1598306400, explorer: "https://filecoin.blockscout.com",
		registry: common.HexToAddress("0x74FD50525A958aF5d484601E252271f9625231aB"), fromBlock: 5459604,
	}
	calibration = deployment{
		Network: provider.Network{Name: "calibration", URL: "https://api.calibration.node.glif.io/rpc/v1"},
		chainID: 314159, coin: "tFIL", genesis: 1667326380, explorer: "https://filecoin-testnet.blockscout.com",
		registry: common.HexToAddress("0x518411c2062E119Aaf7A8B12A2eDf9a939347655"), fromBlock: 3185523,
	}
	builtIn = []deployment{mainnet, calibration}
)

// public reports whether this is a built-in network, with a block every epoch.
func (d deployment) public() bool { return d.genesis != 0 }

// link is the explorer's page for a "tx" or an "address", if there is one.
func (d deployment) link(kind, id string) string {
	// An explorer's URL that holds an API key must not reach a screen.
	if d.explorer == "" || wire.Redact(d.explorer) != d.explorer {
		return ""
	}
	return strings.TrimSuffix(d.explorer, "/api") + "/" + kind + "/" + id
}

// Protocol describes Filecoin.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name: "filecoin", Title: "Filecoin",
		Networks: []provider.Network{mainnet.Network, calibration.Network},
		Settings: []provider.Field{
			{Name: settingRegistry, Title: "Registry", Help: "the contract's address; a custom network needs it", Identifies: true, Check: checkAddress},
			{Name: settingChainID, Title: "Chain id", Help: "checked before signing; a custom network needs it", Identifies: true, Check: checkNumber},
			{Name: settingFromBlock, Title: "First block", Help: "the block in which the registry was deployed", Check: checkNumber},
			{Name: settingExplorer, Title: "Explorer", Help: "a Blockscout, for history that the node lacks", Kind: provider.FieldURL},
		},
		Terms: []provider.Field{
			provider.TTLField("1h", 0, 0),
			{Name: provider.TermLabel, Title: "Label", Help: "a name for the key; it is published on chain", Check: checkLabel},
			{
				Name: provider.TermPermission, Title: "Permissions", Kind: provider.FieldList, Default: "upload", Choices: permissionChoices(), Presets: presets(),
				Help:  "upload, full, names, or 32-byte ids",
				Check: func(typed string) error { _, err := parsePermissions(input.Words(typed)); return err },
			},
			{Name: provider.TermFund, Title: "Fund", Help: "FIL to send to the key; storing data needs none", Check: checkFund},
			{Name: provider.TermKey, Title: "Existing key", Help: "an address whose secret lives elsewhere"},
			{Name: provider.TermAllow, Refused: "the registry has no spending cap; narrow the key with --permission and --ttl"},
			{Name: provider.TermApp, Refused: "a Filecoin grant holds for every app; name the key with --label"},
		},
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		OutsideSigner: "The wallet can grant, extend and revoke. It asks once for each key.",
		Wallet:        provider.EthereumWallet,
		Discovery:     "the owner's logs, read afresh, and the contract's word on each key in them",
		Lacks: []provider.Lack{
			{Action: provider.ActSpend, Why: "a Filecoin key signs storage orders, not payments; use it with 'mayfly exec'"},
			{Action: provider.ActSettle, Why: "the registry counts no usage, so there is nothing to settle"},
			{Action: provider.ActFreeze, Why: "the registry cannot suspend keys; use 'mayfly revoke --all'"},
		},
		Poll: epoch,
		Open: open,
	}
}

func checkAddress(typed string) error {
	_, err := wallet.ParseEVMAddress(typed)
	return err
}

func parseNumber(typed string) (uint64, error) {
	n, err := strconv.ParseUint(typed, 10, 63)
	if err != nil {
		return 0, errors.New("give a whole number, in decimal digits alone")
	}
	return n, nil
}

func checkNumber(typed string) error {
	_, err := parseNumber(typed)
	return err
}

func checkLabel(typed string) error {
	if utf8.RuneCountInString(typed) > longestLabel {
		return errors.New("use at most " + strconv.Itoa(longestLabel) + " characters")
	}
	return nil
}

func checkFund(typed string) error {
	amount, err := input.Amount(typed)
	if err == nil {
		_, err = toAtto(amount)
	}
	return err
}

// client is the provider of one Filecoin account.
type client struct {
	deployment
	account provider.Account
	owner   common.Address
	env     provider.Env
	node    *node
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

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	owner, err := wallet.ParseEVMAddress(account.Owner)
	if err != nil {
		return nil, provider.Invalid("owner", "%w", err)
	}
	if strings.HasPrefix(strings.ToLower(account.URL), "ws") {
		return nil, provider.Invalid("url", "give the node's https:// endpoint, not its WebSocket")
	}
	d, err := resolve(account)
	if err != nil {
		return nil, err
	}
	return &client{deployment: d, account: account, owner: owner, env: env, heights: heights.Of(env), node: newNode(account.URL)}, nil
}

// resolve lays the account's settings over its network's defaults.
func resolve(account provider.Account) (d deployment, err error) {
	d = deployment{Network: provider.Network{Name: account.Network}, coin: "FIL"}
	if i := slices.IndexFunc(builtIn, func(b deployment) bool { return b.Name == account.Network }); i >= 0 {
		d = builtIn[i]
	}
	if account.URL != d.URL {
		d.explorer = ""
	}
	if typed := account.Settings[settingExplorer]; typed != "" {
		d.explorer = strings.TrimRight(typed, "/")
	}
	if typed := account.Settings[settingChainID]; typed != "" {
		id, err := parseNumber(typed)
		switch {
		case err != nil:
			return d, provider.Invalid(settingChainID, "%w", err)
		case d.public() && id != d.chainID:
			return d, provider.Invalid(settingChainID, "%s is chain %d; for another chain, name it with --network, such as --network devnet", d.Name, d.chainID)
		}
		d.chainID = id
	}
	if typed := account.Settings[settingRegistry]; typed != "" {
		registry, err := wallet.ParseEVMAddress(typed)
		if err != nil {
			return d, provider.Invalid(settingRegistry, "%w", err)
		}
		if registry != d.registry {
			d.registry, d.fromBlock = registry, 0
		}
	}
	if typed := account.Settings[settingFromBlock]; typed != "" {
		if d.fromBlock, err = parseNumber(typed); err != nil {
			return d, provider.Invalid(settingFromBlock, "%w", err)
		}
	}
	switch {
	case d.registry == common.Address{}:
		return d, provider.Invalid(settingRegistry, "a custom network needs the registry's address; give --registry, or --network mainnet or calibration")
	case d.chainID == 0:
		return d, provider.Invalid(settingChainID, "a custom network needs its chain id; give --chain-id")
	}
	return d, nil
}

// Export uses the names that filecoin-pin and the filecoin CLI read.
func (p *client) Export(s provider.Session, secret keyring.Secret) provider.Export {
	out := provider.Export{Raw: wallet.EVMSecretText(secret)}
	add := func(value string, names ...string) {
		for _, name := range names {
			out.Env = append(out.Env, provider.Variable{Name: name, Value: value})
		}
	}
	add(out.Raw, "SESSION_KEY", "FILECOIN_SESSION_KEY")
	add(s.Key, "SESSION_ADDRESS")
	add(p.owner.Hex(), "WALLET_ADDRESS", "FILECOIN_ROOT_ADDRESS")
	// filecoin-pin takes a network or an endpoint. One with an API key stays here.
	if url := p.account.URL; url != p.URL && wire.Redact(url) == url {
		add(url, "RPC_URL", "FILECOIN_RPC_URL")
	} else if p.public() {
		add(p.Name, "NETWORK", "FILECOIN_NETWORK")
	}
	return out
}
