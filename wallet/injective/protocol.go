// Package injective manages the keys that an owner has authorised on Injective,
// through Cosmos's authz and feegrant modules.
//
// The chain keeps one record for each key and message type, and one for a key's
// fees. ledger.go reads them, powers.go says what each allows, and list.go makes
// one Session of a key's records. Every change is a transaction that sign.go
// makes and submit.go follows.
package injective

import (
	"encoding/hex"
	"errors"
	"strings"
	"sync"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/internal/heights"
)

const (
	settingChainID = "chain-id"
	termFees       = "fee-allowance"

	mainnetID = "injective-1"
	testnetID = "injective-888"
	devnetID  = "injective-777"
)

var (
	mainnet = provider.Network{Name: "mainnet", URL: "https://sentry.lcd.injective.network", Mainnet: true}
	testnet = provider.Network{Name: "testnet", URL: "https://testnet.sentry.lcd.injective.network"}
)

// Protocol describes Injective.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name: "injective", Title: "Injective",
		Networks: []provider.Network{mainnet, testnet},
		Settings: []provider.Field{
			{Name: settingChainID, Title: "Chain id", Help: "checked before signing; a custom network needs it", Identifies: true, Check: checkChainID},
		},
		Terms: []provider.Field{
			provider.LabelField(),
			provider.TTLField("1h", time.Second, 0),
			{
				Name: provider.TermAllow, Title: "May send", Kind: provider.FieldList, Choices: []provider.Choice{{Value: inj}},
				Help: "inj=1.5, or another denomination in its smallest unit",
			},
			{
				Name: provider.TermPermission, Title: "Permissions", Kind: provider.FieldList, Choices: presetChoices(),
				Help:  "with no cap: trade, spot, derivatives, or message types",
				Check: func(typed string) error { _, err := grantableTypes(input.Words(typed)); return err },
			},
			{Name: termFees, Title: "Fee allowance", Help: "INJ of yours that the key may use for its fees", Check: checkINJ},
			{Name: provider.TermFund, Title: "Fund", Help: "INJ to send to the key; a fee allowance spares it that", Check: checkINJ},
			{Name: provider.TermKey, Title: "Existing key", Help: "an address whose secret lives elsewhere"},
			{Name: provider.TermApp, Refused: "an Injective grant holds for every app; name the key with --label"},
		},
		Identity:      identity(),
		Preview:       preview,
		Includes:      includes,
		OutsideSigner: "It can grant, extend and revoke, by signing typed data: once for a grant, and once for many revocations.",
		Wallet:        provider.EthereumWallet,
		Lacks: []provider.Lack{
			{Action: provider.ActSettle, Why: "the chain lowers a cap as the key spends, so there is nothing to settle"},
			{Action: provider.ActFreeze, Why: "the chain cannot suspend keys; use 'mayfly revoke --all'"},
		},
		Poll: 15 * time.Second,
		Open: open,
	}
}

var chainIDShape = lazy.Regexp(`^[A-Za-z][\w.-]{0,49}$`)

func checkChainID(typed string) error {
	if !chainIDShape().MatchString(typed) {
		return errors.New("give the chain's name, such as " + devnetID)
	}
	return nil
}

// client is the provider of one Injective account.
type client struct {
	account provider.Account
	chainID string
	env     provider.Env
	node    node
	heights provider.Heights

	mu sync.Mutex
	// signed holds the caps in grants that this process has signed, until a listing
	// hands them on in the key's Ref.
	signed map[recordID][]firstCap
}

var _ interface {
	provider.Provider
	provider.PartialRevoker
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
		return nil, provider.Invalid("url", "give the node's https:// REST endpoint, not its WebSocket")
	}
	chainID, err := chainOf(account)
	if err != nil {
		return nil, err
	}
	n, err := newNode(account.URL)
	if err != nil {
		return nil, err
	}
	return &client{account: account, chainID: chainID, env: env, node: n, heights: heights.Of(env), signed: map[recordID][]firstCap{}}, nil
}

// chainOf keeps mainnet from going by another name, and any other chain by its name.
func chainOf(account provider.Account) (string, error) {
	typed, builtIn := account.Settings[settingChainID], ""
	switch account.Network {
	case mainnet.Name:
		builtIn = mainnetID
	case testnet.Name:
		builtIn = testnetID
	}
	switch {
	case builtIn != "" && (typed == "" || typed == builtIn):
		return builtIn, nil
	case builtIn != "":
		return "", provider.Invalid(settingChainID, "%s is %s; for another chain, name it with --network, such as --network devnet", account.Network, builtIn)
	case typed == "":
		return "", provider.Invalid(settingChainID, "a custom network needs its chain id; give --chain-id, or --network mainnet or testnet")
	case typed == mainnetID:
		return "", provider.Invalid(settingChainID, "%s is mainnet; give --network mainnet with your --url", mainnetID)
	}
	return typed, nil
}

// Export uses the names in the Python SDK's examples, and bare hex, which both SDKs take.
func (p *client) Export(s provider.Session, secret keyring.Secret) provider.Export {
	raw := hex.EncodeToString(secret.Reveal())
	env := []provider.Variable{
		{Name: "INJECTIVE_GRANTEE_PRIVATE_KEY", Value: raw},
		{Name: "INJECTIVE_GRANTEE_PUBLIC_ADDRESS", Value: s.Key},
		{Name: "INJECTIVE_GRANTER_PUBLIC_ADDRESS", Value: p.account.Owner},
		{Name: "INJECTIVE_CHAIN_ID", Value: p.chainID},
	}
	if url := p.account.URL; wire.Redact(url) == url { // one with an API key stays here
		env = append(env, provider.Variable{Name: "INJECTIVE_REST_URL", Value: url})
	}
	return provider.Export{Raw: raw, Env: env}
}
