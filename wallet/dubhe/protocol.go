package dubhe

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// The contract's bounds on a session's length.
const (
	minTTL = time.Minute
	maxTTL = 7 * 24 * time.Hour
)

const (
	settingFramework = "framework"
	settingHub       = "hub"
	settingStorage   = "storage"
)

// builtIn lists each network's framework packages, newest first, with the hub
// where it is known. Dubhe publishes new packages instead of upgrading, and a dapp
// stays on the package that it was built against.
var builtIn = map[string][]struct{ framework, hub string }{
	sui.Mainnet: {
		{
			framework: "0x5bc40de124588b1e3514ca50f5e7109869351c4d9544e5f0cb9d30dd47bf8de7",
			hub:       "0x96e92d9baccfd0a2927b4f209756e1edbc18904bff34e486e4bb4a151320e1e5",
		},
		{framework: "0x6cb54e8bbcf59cc976584330689073500af755b12d85bf4f56d7eea9f232b8aa"},
		{
			framework: "0xdd59a0e210585ec38da6d966d2936c7476b9e08b3cc2f785ca998d084bf24c81",
			hub:       "0x20eaa1f7846bf49f10725626fcd991ceb8d40c217976091a669393483f67de4d",
		},
		{
			framework: "0x1a79c1611ab49723b388510813553ad912d96a4f1a9ed5fdbdb57e446c6fe946",
			hub:       "0x49fb15ecac090f2b7e02c83465d240a3f64a52335b848f156277899d070f9829",
		},
	},
	sui.Testnet: {
		{
			framework: "0xae33be6675639d6f1a5c468ae6bbc457ae4e22e57cd7526741d6143ce219d995",
			hub:       "0x80391929a8772aba091156fd1f099bf79240d2cf4471a14026b4aa68e3a240cc",
		},
		{framework: "0x89302436f6624fb9274ab0126737a599cb154b008687d71f6d8ce9e0d22ec3ce"},
		{
			framework: "0xa329f9059c88560d2b42d1fc0a1435a1ff8144562d38290a9411e0497315ff84",
			hub:       "0x576eb1d8f9a80e198159ff0ad7d1fcf70db5dbe8ab7ec665e4a079d5c81344d1",
		},
		{
			framework: "0x4177583b1da65b2d508cb10c8d4f463ecddff07faa9f15a8866d3f56c82521b0",
			hub:       "0x42f50aa8ce4ee977f17474b0745b7ae9801eefc73606c173276837b91b54b30d",
		},
		{
			framework: "0xbe0ca19d8164b577e90810ae082b79e44c5c7c5d151f42f5d0fa7b26e7bf3006",
			hub:       "0xa56667dd9c41e1cd037cd6af66306477f18c217d99118019b37235619cd535ee",
		},
	},
}

// Protocol describes Dubhe.
func Protocol() provider.Protocol {
	storages := sui.IDField(settingStorage, "Storages", "your UserStorage ids, if Mayfly cannot find them", provider.FieldList)
	storages.Personal = true
	sweep := advice.Run(advice.Sweep)
	return provider.Protocol{
		Name:      "dubhe",
		Title:     "Dubhe",
		Family:    sui.Family,
		Networks:  sui.Networks(),
		Identity:  sui.Identity(),
		Wallet:    provider.SuiWallet,
		Poll:      sui.Poll,
		Linger:    2 * epochLength,
		Open:      open,
		Preview:   preview,
		Discovery: "rescanning the owner's events and checking every dapp on known Dubhe packages; on other packages, by the events alone",
		Settings: append([]provider.Field{
			sui.IDField(settingFramework, "Frameworks", "more Dubhe packages to trust, or upgrades of known ones to call", provider.FieldList),
			sui.IDField(settingHub, "Hubs", "DappHub ids, if Mayfly cannot find them", provider.FieldList),
			storages,
		}, sui.Settings()...),
		Terms: []provider.Field{
			{Name: provider.TermApp, Title: "Dapp", Help: "its name or id; may be empty when there is only one"},
			provider.TTLField("1h", minTTL, maxTTL),
			provider.LabelField(),
			{Name: provider.TermFund, Title: "Gas", Help: "SUI to send along, since the key pays its own gas", Check: checkFund},
			{Name: provider.TermKey, Title: "Address", Help: "of a key kept elsewhere; leave it empty to generate a new key"},
			{Name: provider.TermPermission, Refused: "a Dubhe session has no scopes: it writes and deletes all of your records in one dapp"},
			{Name: provider.TermAllow, Refused: "a Dubhe session has no spending limit; it can spend only the SUI that --fund gives it"},
		},
		Lacks: []provider.Lack{
			{Action: provider.ActSpend, Why: "a Dubhe key acts only through its dapp; to get its gas back, " + sweep.String(), Next: sweep},
			{Action: provider.ActFreeze, Why: "Dubhe cannot suspend a session; revoke it instead"},
		},
	}
}

func checkFund(typed string) error {
	amount, err := input.Amount(typed)
	if err != nil {
		return err
	}
	_, err = sui.ToMist(amount)
	return err
}

// accountProvider implements provider.Provider for one owner on one network.
type accountProvider struct {
	*sui.Client
	env provider.Env

	builtInFrameworks    []sui.Address
	configuredFrameworks []sui.Address
	configuredStorages   []sui.Address
	hubs                 []sui.Address // configured and built in

	// trustedCache holds the result of trustedFrameworks.
	trustedCache atomic.Pointer[trustedSet]

	// searchMu allows one update of the memo at a time, and guards tooManyStorages.
	searchMu sync.Mutex
	// tooManyStorages marks the frameworks that have more storages than a search can read.
	tooManyStorages map[sui.Address]bool
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	client, err := sui.Open(account, env)
	if err != nil {
		return nil, err
	}
	frameworks, frameworksErr := sui.IDs(account, settingFramework)
	hubs, hubsErr := sui.IDs(account, settingHub)
	storages, storagesErr := sui.IDs(account, settingStorage)
	p := &accountProvider{
		Client:               client,
		env:                  env,
		configuredFrameworks: frameworks,
		configuredStorages:   storages,
		hubs:                 hubs,
		tooManyStorages:      map[sui.Address]bool{},
	}
	for _, deployment := range builtIn[account.Network] {
		p.builtInFrameworks = append(p.builtInFrameworks, sui.MustAddress(deployment.framework))
		if deployment.hub != "" {
			p.hubs = append(p.hubs, sui.MustAddress(deployment.hub))
		}
	}
	return p, errors.Join(frameworksErr, hubsErr, storagesErr)
}

// Export returns the key as PRIVATE_KEY. Dubhe's CLI also reads NEXT_PUBLIC_PRIVATE_KEY,
// but that is not set, because Next.js would publish it in the site's bundle.
func (p *accountProvider) Export(_ provider.Session, secret keyring.Secret) provider.Export {
	raw := sui.SecretText(secret)
	return provider.Export{Raw: raw, Env: []provider.Variable{{Name: "PRIVATE_KEY", Value: raw}}}
}
