package onboard

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

var (
	wallet   = pretend.Key(1)
	objectID = pretend.Key(2)
)

// ownerChecker is a provider whose service knows objectID as something other than a wallet.
type ownerChecker struct {
	session.Provider
	owner  string
	checks *int
}

func (c ownerChecker) CheckOwner(context.Context) error {
	*c.checks++
	if c.owner == objectID {
		return session.Invalid("owner", "that is the id of an object")
	}
	return nil
}

type testHome struct {
	*session.Manager
	service     *pretend.Service
	ownerChecks int
}

func newHome(t *testing.T) *testHome {
	t.Helper()
	home := &testHome{service: pretend.New("pretend")}
	protocol := home.service.Fixture().Protocol
	open := protocol.Open
	protocol.Open = func(account session.Account, env session.Env) (session.Provider, error) {
		provider, err := open(account, env)
		return ownerChecker{Provider: provider, owner: account.Owner, checks: &home.ownerChecks}, err
	}

	manager, err := session.Open(session.Options{
		Home:      session.HomeAt(quick.Dir(t)),
		Protocols: []session.Protocol{protocol},
		Keyring:   sandbox.Keyring(),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(manager.Close)
	home.Manager = manager
	return home
}

func watching(name, owner string) Draft {
	return Draft{Account: session.Account{Name: name, Protocol: "pretend", Network: "test", Owner: owner}}
}

func (h *testHome) save(t *testing.T, draft Draft) Saved {
	t.Helper()
	saved, err := Save(t.Context(), h.Manager, draft)
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func TestAnObjectIDIsNeverSavedAsAnOwner(t *testing.T) {
	home := newHome(t)
	_, err := Save(t.Context(), home.Manager, watching("one", objectID))
	if _, refused := errors.AsType[*session.InputError](err); !refused {
		t.Errorf("Save returned %v, want an InputError", err)
	}
	batch, err := SaveNew(t.Context(), home.Manager, []Draft{watching("", objectID)})
	if err != nil || len(batch.Rejected) != 1 {
		t.Errorf("SaveNew returned %+v and %v, want one rejected draft", batch, err)
	}
	if accounts := home.Accounts(); len(accounts) > 0 {
		t.Errorf("%s was saved", accounts[0].Name)
	}
}

func TestOnlyANewTypedOwnerIsChecked(t *testing.T) {
	home := newHome(t)
	saved := home.save(t, watching("typed", wallet))
	if home.ownerChecks != 1 {
		t.Fatalf("a typed owner was checked %d times, want once", home.ownerChecks)
	}

	rename, err := DraftOfAccount(&saved.Account)
	if err != nil {
		t.Fatal(err)
	}
	rename.Name = "renamed"
	home.save(t, rename)

	fromWallet := watching("browser", pretend.Key(3))
	fromWallet.OwnerChecked = true
	home.save(t, fromWallet)

	withKey := watching("key", "")
	withKey.SetSigner(Signer{Secret: home.service.Fixture().OwnerKey})
	home.save(t, withKey)

	if home.ownerChecks != 1 {
		t.Errorf("the service was asked %d more times", home.ownerChecks-1)
	}
}

func TestSaveNewNamesAccountsAndSkipsTwins(t *testing.T) {
	home := newHome(t)
	home.save(t, watching("mine", wallet))

	drafts := []Draft{watching("", wallet), watching("", pretend.Key(3)), watching("", pretend.Key(4))}
	batch, err := SaveNew(t.Context(), home.Manager, drafts)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(batch.Existing, []string{"mine"}) {
		t.Errorf("the existing accounts are %v, want mine", batch.Existing)
	}
	if len(batch.Saved) != 2 || batch.Saved[0].Account.Name == batch.Saved[1].Account.Name {
		t.Errorf("saved %+v, want two accounts with different names", batch.Saved)
	}
}

func TestDetachingAnOwnerKeySaysHowToGetItBack(t *testing.T) {
	home := newHome(t)
	draft := watching("mine", "")
	draft.SetSigner(Signer{Secret: home.service.Fixture().OwnerKey})
	account := home.save(t, draft).Account

	draft, err := DraftOfAccount(&account)
	if err != nil {
		t.Fatal(err)
	}
	draft.SetSigner(Signer{})
	saved := home.save(t, draft)

	export := advice.Run(advice.ExportOwner, account.Owner)
	if !strings.Contains(strings.Join(saved.Warnings, " "), export.String()) || !slices.Contains(saved.Advice, export) {
		t.Errorf("the warnings are %q, with the steps %v", saved.Warnings, saved.Advice)
	}
	if signer, found := StoredSigner(home.Manager, account.Service, account.Owner); !found || signer.KeyringItem != account.OwnerKey {
		t.Errorf("the stored key was not found again: %+v", signer)
	}
}

func TestRecogniseTellsAnUnknownFormFromAWrongChecksum(t *testing.T) {
	home := newHome(t)
	owners, err := Recognise(home.Manager, wallet)
	if err != nil || len(owners) != 1 || owners[0].Address != wallet {
		t.Errorf("a good address gave %v and %v", owners, err)
	}
	if _, err := Recognise(home.Manager, "0x12"); !errors.Is(err, session.ErrUnknownAddress) {
		t.Errorf("half an address gave %v", err)
	}
	const wrongChecksum = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAeD"
	if _, err := Recognise(home.Manager, wrongChecksum); err == nil || errors.Is(err, session.ErrUnknownAddress) {
		t.Errorf("a wrong checksum gave %v", err)
	}
}
