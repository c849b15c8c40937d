package session

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/wire"
)

// customNetwork names the network of an account that gives only a URL.
const customNetwork = "custom"

// resolve checks an account and fills in its defaults. With an error it returns
// the fields that had passed.
func (m *Manager) resolve(p Protocol, written Account) (Account, error) {
	a := Account{
		Name: written.Name, Protocol: p.Name, Insecure: written.Insecure,
		OwnerKey: written.OwnerKey, Keystore: written.Keystore, Settings: Values{},
	}
	network, err := p.networkOf(written)
	if err != nil {
		return a, err
	}
	a.Network = network.Name
	owner, err := p.Identity.ParseOwner(written.Owner)
	if err != nil {
		return a, &InputError{Field: "owner", Err: err}
	}
	a.Owner = owner
	for _, name := range slices.Sorted(maps.Keys(written.Settings)) {
		if _, declared := findField(p.Settings, name); !declared {
			return a, &InputError{Field: strings.Trim(quoted(name), `"`), Err: fmt.Errorf("%s has no such setting; correct or remove it", p.Title)}
		}
	}
	for _, f := range p.Settings {
		value, err := f.Value(written.Settings[f.Name])
		if err == nil && f.Kind == FieldURL && strings.Contains(value, "://") {
			err = m.checkURL(value, a.Insecure)
		}
		if err != nil {
			return a, &InputError{Field: f.Name, Err: err}
		}
		if value != "" {
			a.Settings[f.Name] = value
		}
	}
	if err := m.checkURL(network.URL, a.Insecure); err != nil {
		return a, &InputError{Field: "url", Err: err}
	}
	a.URL = network.URL
	if err := m.checkSigning(p, written); err != nil {
		return a, err
	}
	a.Signer = written.Signer
	return a, nil
}

func (p Protocol) networkOf(a Account) (Network, error) {
	name, url := strings.ToLower(strings.TrimSpace(a.Network)), strings.TrimSpace(a.URL)
	var names []string
	for _, n := range p.Networks {
		if name == n.Name || name == "" && (url == "" || url == n.URL) {
			if url != "" {
				n.URL = url
			}
			return n, nil
		}
		names = append(names, n.Name)
	}
	switch {
	case url == "":
		return Network{}, Invalid("network", "choose one of %s, or give a URL for any other", strings.Join(names, ", "))
	case name == "":
		name = customNetwork
	case !plainName(name):
		return Network{}, Invalid("network", plainNameRule)
	}
	return Network{Name: name, URL: url}, nil
}

func (m *Manager) checkURL(url string, insecure bool) error {
	if err := wire.CheckURL(url, insecure); err != nil {
		return err
	}
	if m.options.LoopbackOnly && !wire.Loopback(url) {
		return errors.New("the demo reaches no other machine; quit it and run 'mayfly' for real accounts")
	}
	return nil
}

func (m *Manager) checkSigning(p Protocol, a Account) error {
	ways := slices.DeleteFunc([]string{a.OwnerKey, a.Keystore, a.Signer}, func(s string) bool { return s == "" })
	switch {
	case len(ways) > 1:
		return Invalid("signer", "give only one of an owner key, a keystore and a signer")
	case a.OwnerKey != "" && !strings.HasPrefix(a.OwnerKey, "mayfly-"):
		return Invalid("owner_key", "this names a keyring item and never holds a key; remove the line and use 'mayfly account edit --key-file'")
	case a.Signer == "":
		return nil
	case p.OutsideSigner == "":
		return Invalid("signer", "a wallet's JSON-RPC cannot sign for %s; give the owner key instead", p.Title)
	}
	if err := m.checkURL(a.Signer, a.Insecure); err != nil {
		return &InputError{Field: "signer", Err: err}
	}
	return nil
}
