package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// customNetwork names the network of an account that gives only a URL.
const customNetwork = "custom"

// Rules say which accounts are acceptable.
type Rules struct {
	// LoopbackOnly refuses any URL of another machine.
	LoopbackOnly bool
}

// Check checks an account and fills in its defaults. Beside an error it returns
// only the fields that passed.
func (r Rules) Check(p provider.Protocol, written provider.Account) (provider.Account, error) {
	a := provider.Account{
		Name: written.Name, Protocol: p.Name, Insecure: written.Insecure,
		Keystore: written.Keystore, Settings: provider.Values{},
	}
	if isItemName(written.OwnerKey) {
		a.OwnerKey = written.OwnerKey // A faulty account keeps its keyring item too.
	}
	network, err := networkOf(p, written)
	if err != nil {
		return a, err
	}
	a.Network = network.Name
	owner, err := p.Identity.ParseOwner(written.Owner)
	if err != nil {
		return a, &provider.InputError{Field: "owner", Err: input.BlameLookalike(err, written.Owner)}
	}
	a.Owner = owner
	for _, name := range slices.Sorted(maps.Keys(written.Settings)) {
		if !slices.ContainsFunc(p.Settings, func(f provider.Field) bool { return f.Name == name }) {
			return a, &provider.InputError{Field: strings.Trim(input.Quoted(name), `"`), Err: fmt.Errorf("%s has no such setting; correct or remove it", p.Title)}
		}
	}
	for _, f := range p.Settings {
		value, err := f.Value(written.Settings[f.Name])
		if err == nil && f.Kind == provider.FieldURL && strings.Contains(value, "://") {
			err = r.checkURL(value, a.Insecure)
		}
		if err != nil {
			return a, &provider.InputError{Field: f.Name, Err: input.BlameLookalike(err, written.Settings[f.Name])}
		}
		if value != "" {
			a.Settings[f.Name] = value
		}
	}
	if err := r.checkURL(network.URL, a.Insecure); err != nil {
		return a, &provider.InputError{Field: "url", Err: input.BlameLookalike(err, network.URL)}
	}
	a.URL = network.URL
	if err := r.checkSigning(p, written); err != nil {
		return a, err
	}
	a.Signer = written.Signer
	return a, nil
}

// networkOf returns an account's network, with the account's own URL if it has one.
// An account that names neither gets the protocol's first network.
func networkOf(p provider.Protocol, a provider.Account) (provider.Network, error) {
	name := strings.ToLower(strings.TrimSpace(a.Network))
	url := strings.TrimSpace(a.URL)
	var names []string
	for _, builtIn := range p.Networks {
		implied := name == "" && (url == "" || url == builtIn.URL)
		if name == builtIn.Name || implied {
			builtIn.URL = cmp.Or(url, builtIn.URL)
			return builtIn, nil
		}
		names = append(names, builtIn.Name)
	}
	switch cause := input.Lookalike(name); {
	case cause != "":
		return provider.Network{}, provider.Invalid("network", "%s", cause)
	case url == "":
		return provider.Network{}, provider.Invalid("network", "choose one of %s, or give a URL for any other", strings.Join(names, ", "))
	case name == "":
		name = customNetwork
	case !PlainName(name):
		return provider.Network{}, provider.Invalid("network", NameRule)
	}
	return provider.Network{Name: name, URL: url}, nil
}

func (r Rules) checkURL(url string, insecure bool) error {
	if err := wire.CheckURL(url, insecure); err != nil {
		return err
	}
	if r.LoopbackOnly && !wire.Loopback(url) {
		return errors.New("the demo reaches no other machine; quit it and run 'mayfly' for real accounts")
	}
	return nil
}

// isItemName tells the name of a keyring item from a secret that was pasted in its place.
func isItemName(ownerKey string) bool {
	return strings.HasPrefix(ownerKey, "mayfly-")
}

// checkSigning checks that the account has at most one way to sign, that its protocol
// supports that way, and that the item name or URL is well formed.
func (r Rules) checkSigning(p provider.Protocol, a provider.Account) error {
	signers := slices.DeleteFunc([]string{a.OwnerKey, a.Keystore, a.Signer}, func(s string) bool { return s == "" })
	switch {
	case len(signers) > 1:
		return provider.Invalid("signer", "give only one of an owner key, a keystore and a signer")
	case a.OwnerKey != "" && !isItemName(a.OwnerKey):
		return provider.Invalid("owner_key", "this names a keyring item and never holds a key; remove the line and %s",
			advice.Run(advice.AttachOwnerKey, a.Name))
	case a.Signer == "", a.Browser() && p.Wallet != "":
		return nil
	case a.Browser():
		return provider.Invalid("signer", "a browser wallet cannot sign for %s; give the owner key instead", p.Title)
	case p.OutsideSigner == "" && p.Wallet != "":
		return provider.Invalid("signer", "a wallet's JSON-RPC cannot sign for %s; use a browser wallet, or give the owner key", p.Title)
	case p.OutsideSigner == "":
		return provider.Invalid("signer", "a wallet's JSON-RPC cannot sign for %s; give the owner key instead", p.Title)
	}
	if err := r.checkURL(a.Signer, a.Insecure); err != nil {
		return &provider.InputError{Field: "signer", Err: err}
	}
	return nil
}
