package nitronode

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

const termAppSession = "app-session"

var mainnet = provider.Network{Name: "mainnet", URL: "wss://nitronode.yellow.org/v1/ws", Mainnet: true}

// Protocol describes Nitronode.
func Protocol() provider.Protocol {
	return provider.Protocol{
		Name:  "nitronode",
		Title: "Nitronode",
		Networks: []provider.Network{
			mainnet,
			{Name: "sandbox", URL: "wss://nitronode-sandbox.yellow.org/v1/ws"},
		},
		Terms:         grantFields(),
		Preview:       preview,
		Identity:      wallet.EVMIdentity(),
		OutsideSigner: "It can grant, extend and revoke, with one prompt for a key's assets and one for its applications.",
		Wallet:        provider.EthereumWallet,
		Lacks:         lacks(),
		Poll:          15 * time.Second,
		Open:          open,
	}
}

func grantFields() []provider.Field {
	return []provider.Field{
		provider.LabelField(),
		provider.TTLField("1h", time.Second, 0),
		{
			Name:  provider.TermPermission,
			Title: "Assets",
			Kind:  provider.FieldList,
			Help:  "assets that it may move, with no cap, such as usdc",
		},
		{
			Name:  provider.TermApp,
			Title: "Applications",
			Kind:  provider.FieldList,
			Help:  "applications whose sessions it may sign for",
			Check: everyWordMatches(`^[a-z0-9_-]{1,66}$`, "an application id has up to 66 lower-case letters, digits, - and _"),
		},
		{
			Name:  termAppSession,
			Title: "App sessions",
			Kind:  provider.FieldList,
			Help:  "ids of single app sessions that it may sign for",
			Check: everyWordMatches(`^0x[0-9a-fA-F]{64}$`, "an app session id is 0x and 64 hex digits"),
		},
		{Name: provider.TermAllow, Refused: "a Nitronode key has no cap on amounts; name its assets with --permission, and keep --ttl short"},
		{Name: provider.TermKey, Refused: "a Nitronode key must sign its own grant, so an address is not enough; leave it out to make a new key"},
		{Name: provider.TermFund, Refused: "a Nitronode key needs no gas; leave it out"},
	}
}

func lacks() []provider.Lack {
	exec := advice.Run(advice.Exec)
	return append(yellow.Lacks(), provider.Lack{
		Action: provider.ActSpend,
		Why:    fmt.Sprintf("a Nitronode transfer updates a payment channel, which only your app can do; to give it the key, %s", exec),
		Next:   exec,
	})
}

// everyWordMatches returns a check for a list field. It fails with the message if any
// word does not match the pattern.
func everyWordMatches(pattern, message string) func(string) error {
	valid := regexp.MustCompile(pattern)
	return func(list string) error {
		for _, word := range input.Words(list) {
			if !valid.MatchString(word) {
				return errors.New(message)
			}
		}
		return nil
	}
}
