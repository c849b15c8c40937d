package clearnode

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

const (
	termScope = "scope"
	// rootApplication is the application whose key ignores allowances and can revoke other keys.
	rootApplication = "clearnode"
)

var mainnet = provider.Network{Name: "mainnet", URL: "wss://clearnet.yellow.com/ws", Mainnet: true}

// Protocol describes Clearnode.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name:  "clearnode",
		Title: "Clearnode",
		Networks: []provider.Network{
			mainnet,
			{Name: "sandbox", URL: "wss://clearnet-sandbox.yellow.com/ws"},
		},
		Terms:         grantFields(),
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		NeedsLogin:    true,
		OutsideSigner: "It can log in, grant and revoke. It revokes one key by replacing it, and several through a five-minute root key.",
		Wallet:        provider.EthereumWallet,
		Lacks:         lacks(),
		Poll:          5 * time.Second,
		Open:          open,
	}
}

func grantFields() []provider.Field {
	return []provider.Field{
		provider.LabelField(),
		provider.TTLField("1h", time.Second, 0),
		{Name: provider.TermAllow, Title: "Allowances", Kind: provider.FieldList, Help: "totals such as usdc=100; they cap only transfers and deposits"},
		{Name: provider.TermApp, Title: "Application", Check: checkApplication, Help: "one key per name; leave empty for an unused name"},
		{Name: termScope, Title: "Scope", Check: checkStoredText, Help: "a note for the application; the node does not enforce it"},
		{Name: provider.TermKey, Title: "Existing key", Help: "an address whose secret is elsewhere; leave empty for a new key"},
		{Name: provider.TermPermission, Refused: "a Clearnode key is limited by allowances, not permissions; use --allow usdc=100"},
		{Name: provider.TermFund, Refused: "a Clearnode key needs no gas and spends the wallet's balance; use --allow usdc=100"},
	}
}

func lacks() []provider.Lack {
	rotate := advice.Run(advice.Rotate)
	return append(yellow.Lacks(), provider.Lack{
		Action: provider.ActExtend,
		Why:    fmt.Sprintf("a Clearnode cannot change a key's expiry or allowance; to replace the key, %s", rotate),
		Next:   rotate,
	})
}

var errReservedApplication = errors.New("that name is reserved for Mayfly's own logins and cancellations; choose another")

// isReserved reports whether Mayfly uses an application name for its logins or decoys.
func isReserved(application string) bool {
	return application == loginApplication || strings.HasPrefix(application, decoyPrefix)
}

func checkApplication(name string) error {
	if isReserved(name) {
		return errReservedApplication
	}
	return checkStoredText(name)
}

// checkStoredText validates free text that the node will store and show to others.
func checkStoredText(value string) error {
	switch {
	case input.LooksSecret(value):
		return errors.New("that looks like a private key, and the node would store it; choose a name")
	case text.Clean(value) != value:
		return errors.New("use one short line of plain text")
	}
	return nil
}
