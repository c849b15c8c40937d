package memwal

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

const (
	maxKeys  = 20
	maxLabel = 64 // bytes

	settingRegistry = "registry"
	settingPackage  = "package"
	settingLegacy   = "legacy-registry"
	settingRelayer  = "relayer"
)

// builtIn holds each network's default settings. No package id is needed, because a
// registry's type names its package.
var builtIn = map[string]provider.Values{
	sui.Mainnet: {
		settingRegistry: "0x8bf82c9e09e36b8d1c38298f68b7cb68e7b8762887e7592add9986d5e9cf199f",
		settingLegacy:   "0x0da982cefa26864ae834a8a0504b904233d49e20fcc17c373c8bed99c75a7edd",
		settingRelayer:  "https://relayer.memory.walrus.xyz",
	},
	sui.Testnet: {
		settingRegistry: "0x736aef9906798fca4460490ccdf8e8502ef170122dc26ecae32111b78c6b42dd",
		settingLegacy:   "0xe80f2feec1c139616a86c9f71210152e2a7ca552b20841f2e192f99f75864437",
		settingRelayer:  "https://relayer-staging.memory.walrus.xyz",
	},
}

// Protocol describes MemWal.
func Protocol() provider.Protocol {
	identity := sui.Identity()
	identity.KeyOf = keyOf
	identity.ParseKey = parseKey
	identity.Aliases = aliases

	reminder := provider.TTLField("1h", 0, 0)
	reminder.Title = "Remind after"
	reminder.Help = "MemWal keys never expire; this only sets a reminder to revoke"
	registry := sui.IDField(settingRegistry, "Registry", "the AccountRegistry that grants go to", provider.FieldText)
	legacy := sui.IDField(settingLegacy, "Old registries", "earlier registries whose keys are listed and revoked too", provider.FieldList)
	registry.Identifies = true
	return provider.Protocol{
		Name:      "memwal",
		Title:     "MemWal",
		Family:    sui.Family,
		Networks:  sui.Networks(),
		Identity:  identity,
		Wallet:    provider.SuiWallet,
		Reminders: true,
		Poll:      sui.Poll,
		Open:      open,
		Preview:   preview,
		Settings: append([]provider.Field{
			registry, legacy,
			sui.IDField(settingPackage, "Package", "the version to call, once the registry's package is upgraded", provider.FieldText),
			{Name: settingRelayer, Title: "Relayer", Help: "MemWal's API server, used to test a key and named in exports", Kind: provider.FieldURL},
		}, sui.Settings()...),
		Terms: []provider.Field{
			{Name: provider.TermLabel, Title: "Label", Help: "public on chain; at most 64 bytes", Check: checkLabel},
			reminder,
			{Name: provider.TermKey, Title: "Public key", Help: "64 hex digits, for a key kept elsewhere; leave it empty to generate one"},
			{Name: provider.TermPermission, Refused: "a MemWal key has no scopes: it reads, writes and erases all of the account's memories"},
			{Name: provider.TermAllow, Refused: "a MemWal key spends nothing, so it takes no allowance"},
			{Name: provider.TermFund, Refused: "a MemWal key sends no transactions, so it needs no gas"},
		},
		Lacks: []provider.Lack{
			{Action: provider.ActSpend, Why: "a MemWal key reads and writes memories; it cannot pay"},
			{Action: provider.ActSweep, Why: "a MemWal key needs no gas, so it is never funded"},
			{Action: provider.ActSettle, Why: "MemWal counts no usage"},
		},
	}
}

// keyOf returns the name of a delegate key, which is its public key in hex.
func keyOf(s keyring.Secret) (string, error) {
	if s.Kind() != keyring.Ed25519 {
		return "", errors.New("a MemWal delegate key is Ed25519")
	}
	return hex.EncodeToString(s.Public()), nil
}

// decodeKey parses a public key in hex, with or without 0x.
func decodeKey(typed string) ([32]byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(typed)), "0x")
	raw, err := hex.DecodeString(digits)
	switch {
	case err == nil && len(raw) == 32:
		return [32]byte(raw), nil
	case err != nil && input.LooksSecret(typed):
		return [32]byte{}, errors.New("that looks like a private key or recovery phrase, and was not stored or sent; give the public key, 64 hex digits")
	}
	return [32]byte{}, &provider.FormatError{Message: "not an Ed25519 public key; expected 64 hex digits"}
}

func parseKey(typed string) (string, error) {
	key, err := decodeKey(typed)
	return hex.EncodeToString(key[:]), err
}

func checkLabel(label string) error {
	if len(label) > maxLabel {
		return fmt.Errorf("MemWal allows %d bytes and this has %d; shorten it", maxLabel, len(label))
	}
	return nil
}

// accountProvider implements provider.Provider for one owner on one network.
type accountProvider struct {
	*sui.Client
	env provider.Env
	// registries has the current one first.
	registries []sui.Address
	// configuredPackage is the version to call for the current registry. Zero means the first.
	configuredPackage sui.Address
	relayer           string // its URL, or empty if there is none
	// clockOffset is the chain's clock minus this machine's at the last listing, as a time.Duration.
	clockOffset atomic.Int64
}

func open(account provider.Account, env provider.Env) (provider.Provider, error) {
	client, err := sui.Open(account, env)
	if err != nil {
		return nil, err
	}
	account.Settings = withDefaults(account)
	p := &accountProvider{Client: client, env: env, relayer: strings.TrimRight(account.Settings[settingRelayer], "/")}
	current, errCurrent := sui.IDs(account, settingRegistry)
	legacy, errLegacy := sui.IDs(account, settingLegacy)
	upgrade, errUpgrade := sui.IDs(account, settingPackage)
	if err := errors.Join(errCurrent, errLegacy, errUpgrade); err != nil {
		return nil, err
	}
	if len(current) != 1 {
		return nil, provider.Invalid(settingRegistry, "this network has no built-in MemWal; give the id of its AccountRegistry")
	}
	for _, id := range append(current, legacy...) {
		if !slices.Contains(p.registries, id) {
			p.registries = append(p.registries, id)
		}
	}
	if len(upgrade) > 0 {
		p.configuredPackage = upgrade[0]
	}
	return p, nil
}

// withDefaults returns the account's settings with the network's defaults filled in. An
// account with a custom registry gets none, and the public relayer is a default only
// together with a public Sui endpoint.
func withDefaults(account provider.Account) provider.Values {
	values := provider.Values{}
	defaults := builtIn[account.Network]
	registry := account.Settings[settingRegistry]
	if registry == "" || strings.EqualFold(registry, defaults[settingRegistry]) {
		values[settingRegistry] = defaults[settingRegistry]
		values[settingLegacy] = defaults[settingLegacy]
		if slices.ContainsFunc(sui.Networks(), func(n provider.Network) bool { return n.URL == account.URL }) {
			values[settingRelayer] = defaults[settingRelayer]
		}
	}
	for name, value := range account.Settings {
		if value != "" {
			values[name] = value
		}
	}
	return values
}

// Export gives the seed in hex, the one form that every MemWal SDK takes.
func (p *accountProvider) Export(s provider.Session, secret keyring.Secret) provider.Export {
	raw := hex.EncodeToString(secret.Reveal())
	env := []provider.Variable{{Name: "MEMWAL_PRIVATE_KEY", Value: raw}}
	if r, ok := refOf(s); ok {
		env = append(env,
			provider.Variable{Name: "MEMWAL_ACCOUNT_ID", Value: r.Account.String()},
			provider.Variable{Name: "MEMWAL_PACKAGE_ID", Value: r.Package.String()},
			provider.Variable{Name: "MEMWAL_REGISTRY_ID", Value: s.Slot},
		)
	}
	if p.relayer != "" {
		env = append(env, provider.Variable{Name: "MEMWAL_SERVER_URL", Value: p.relayer})
	}
	return provider.Export{Raw: raw, Env: env}
}
