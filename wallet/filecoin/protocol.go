package filecoin

import (
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// The names of the account settings, which are also their flags.
const (
	settingURL       = "url"
	settingNetwork   = "network"
	settingRegistry  = "registry"
	settingChainID   = "chain-id"
	settingFromBlock = "from-block"
	settingExplorer  = "explorer-url"
)

// maxLabelLength is the limit of the Filecoin Pay web console, in characters.
const maxLabelLength = 64

// Protocol describes Filecoin.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name:          "filecoin",
		Title:         "Filecoin",
		Networks:      []provider.Network{mainnet.network, calibration.network},
		Settings:      accountSettings(),
		Terms:         grantTerms(),
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		OutsideSigner: "The wallet can grant, extend and revoke. It asks once for each key.",
		Wallet:        provider.EthereumWallet,
		Discovery:     "rescanning the owner's logs and checking each key on the contract",
		Lacks:         unsupportedActions(),
		Poll:          epoch,
		Open:          open,
	}
}

func accountSettings() []provider.Field {
	return []provider.Field{
		{
			Name:       settingRegistry,
			Title:      "Registry",
			Help:       "the contract's address; a custom network needs it",
			Identifies: true,
			Check:      checkAddress,
		},
		{
			Name:       settingChainID,
			Title:      "Chain id",
			Help:       "checked before signing; a custom network needs it",
			Identifies: true,
			Check:      checkNumber,
		},
		{
			Name:  settingFromBlock,
			Title: "First block",
			Help:  "the block in which the registry was deployed",
			Check: checkNumber,
		},
		{
			Name:  settingExplorer,
			Title: "Explorer",
			Help:  "a Blockscout URL, for logs older than the node keeps",
			Kind:  provider.FieldURL,
		},
	}
}

func grantTerms() []provider.Field {
	return []provider.Field{
		provider.TTLField("1h", 0, 0),
		{
			Name:  provider.TermLabel,
			Title: "Label",
			Help:  "a name for the key; it is published on chain",
			Check: checkLabel,
		},
		{
			Name:    provider.TermPermission,
			Title:   "Permissions",
			Help:    "upload, full, names, or 32-byte ids",
			Kind:    provider.FieldList,
			Default: "upload",
			Choices: permissionChoices(),
			Presets: presets(),
			Check:   checkPermissions,
		},
		{
			Name:  provider.TermFund,
			Title: "Fund",
			Help:  "FIL to send to the key; storing data needs none",
			Check: checkFund,
		},
		{Name: provider.TermKey, Title: "Existing key", Help: "the address of a key that you keep elsewhere"},
		{Name: provider.TermAllow, Refused: "the registry has no spending cap; limit the key with --permission and --ttl"},
		{Name: provider.TermApp, Refused: "a Filecoin grant applies to every app; name the key with --label"},
	}
}

func unsupportedActions() []provider.Lack {
	useKey := advice.Run(advice.Exec)
	revokeAll := advice.Run(advice.RevokeAll)
	return []provider.Lack{
		{
			Action: provider.ActSpend,
			Why:    fmt.Sprintf("a Filecoin key signs storage orders, not payments; to give it to a program, %s", useKey),
			Next:   useKey,
		},
		{Action: provider.ActSettle, Why: "the registry counts no usage, so there is nothing to settle"},
		{
			Action: provider.ActFreeze,
			Why:    fmt.Sprintf("the registry cannot suspend keys; to revoke them all, %s", revokeAll),
			Next:   revokeAll,
		},
	}
}

func checkAddress(typed string) error {
	_, err := wallet.ParseEVMAddress(typed)
	return err
}

func parseNumber(typed string) (uint64, error) {
	number, err := strconv.ParseUint(typed, 10, 63)
	if err != nil {
		return 0, errors.New("give a whole number, using only the digits 0 to 9")
	}
	return number, nil
}

func checkNumber(typed string) error {
	_, err := parseNumber(typed)
	return err
}

func checkLabel(typed string) error {
	if utf8.RuneCountInString(typed) > maxLabelLength {
		return fmt.Errorf("use at most %d characters", maxLabelLength)
	}
	return nil
}

func checkPermissions(typed string) error {
	_, err := parsePermissions(input.Words(typed))
	return err
}

func checkFund(typed string) error {
	amount, err := input.Amount(typed)
	if err != nil {
		return err
	}
	_, err = toAtto(amount)
	return err
}
