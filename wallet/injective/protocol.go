package injective

import (
	"errors"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// The names of the account settings and grant terms that this package refers to.
const (
	settingURL     = "url"
	settingChainID = "chain-id"
	settingNetwork = "network"
	termFees       = "fee-allowance"
)

// changeURL is the advice for any fault that another node may not have.
var changeURL = advice.ChangeSetting(settingURL)

// The chain ids that injectived knows.
const (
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
	revokeAll := advice.Run(advice.RevokeAll)
	return provider.Protocol{
		Name:     "injective",
		Title:    "Injective",
		Networks: []provider.Network{mainnet, testnet},
		Settings: []provider.Field{{
			Name:       settingChainID,
			Title:      "Chain id",
			Help:       "checked before signing; a custom network needs it",
			Identifies: true,
			Check:      checkChainID,
		}},
		Terms:         grantFields(),
		Identity:      identity(),
		Preview:       preview,
		Includes:      includes,
		OutsideSigner: "It can grant, extend and revoke by signing typed data. One signature can revoke many keys.",
		Wallet:        provider.EthereumWallet,
		Lacks: []provider.Lack{
			{Action: provider.ActSettle, Why: "the chain lowers a cap as the key spends, so there is nothing to settle"},
			{Action: provider.ActFreeze, Why: "the chain cannot suspend keys; to end them, " + revokeAll.String(), Next: revokeAll},
		},
		Poll: 15 * time.Second,
		Open: open,
	}
}

// grantFields returns the inputs of a grant.
func grantFields() []provider.Field {
	return []provider.Field{
		provider.LabelField(),
		provider.TTLField("1h", time.Second, 0),
		{
			Name:    provider.TermAllow,
			Title:   "May send",
			Kind:    provider.FieldList,
			Choices: []provider.Choice{{Value: inj}},
			Help:    "inj=1.5, or another denomination in its smallest unit",
		},
		{
			Name:    provider.TermPermission,
			Title:   "Permissions",
			Kind:    provider.FieldList,
			Choices: presetChoices(),
			Help:    "with no cap: trade, spot, derivatives, or message types",
			Check:   checkPermissions,
		},
		{Name: termFees, Title: "Fee allowance", Help: "INJ of yours that the key may use for its fees", Check: checkINJ},
		{Name: provider.TermFund, Title: "Fund", Help: "INJ to send to the key; not needed with a fee allowance", Check: checkINJ},
		{Name: provider.TermKey, Title: "Existing key", Help: "an address whose private key is kept elsewhere"},
		{Name: provider.TermApp, Refused: "an Injective grant is not tied to an app; name the key with --label"},
	}
}

var chainIDPattern = lazy.Regexp(`^[A-Za-z][\w.-]{0,49}$`)

func checkChainID(typed string) error {
	if !chainIDPattern().MatchString(typed) {
		return errors.New("give a Cosmos chain id, such as " + devnetID)
	}
	return nil
}

func checkPermissions(typed string) error {
	_, err := grantableTypes(input.Words(typed))
	return err
}

func checkINJ(typed string) error {
	_, err := parseINJ(typed)
	return err
}
