package ui

import (
	"cmp"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/onboard"
	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
)

const attachTitle = "Attach a key or a signer"

var outsideWalletField = session.Field{
	Name:    "signer",
	Title:   "URL",
	Default: "http://127.0.0.1:1248",
	Help:    "the wallet's JSON-RPC endpoint; the key never reaches Mayfly",
}

// attachment is the giving of a signer to one account.
type attachment struct {
	*setup
	account *session.Standing
	// then continues with whatever needed the signer. The board shows the signer by then.
	then func() tea.Cmd
}

// openAttach offers the ways to sign for an account, and calls then once one is saved.
func (s *setup) openAttach(name string, then func() tea.Cmd) tea.Cmd {
	account := s.board().Account(name)
	if account == nil {
		s.sayUnavailable(errAccountGone, nil)
		return nil
	}
	a := &attachment{setup: s, account: account, then: then}
	opened := s.openMenu("Attach a signer to "+name, "To grant or revoke, Mayfly needs a way to sign as the account's owner, "+account.Owner, a.items()...)
	s.retireWhenGone(opened, accountSubject(account))
	return nil
}

func (a *attachment) items() []menu.Item {
	service := a.account.Service
	var items []menu.Item
	if service.Wallet != "" {
		items = append(items, menu.Item{
			Title:  "Sign with the wallet in your browser",
			Help:   "MetaMask, Rabby, Slush and the like. A tab opens when there is something to sign; the key never reaches Mayfly.",
			Action: a.use(onboard.Signer{Wallet: session.BrowserSigner}),
		})
	}
	stored, isStored := onboard.StoredSigner(a.manager, service, a.account.Owner)
	if isStored && stored.KeyringItem != a.account.OwnerKey {
		items = append(items, menu.Item{Title: "Use the owner key that is already in your keyring", Action: a.use(stored)})
	}
	items = append(items, a.ownerKeyItems(a.useOwnerKey)...)

	outside := menu.Item{Title: "Use an external wallet, such as Frame", Help: service.OutsideSigner, Action: a.openOutsideWallet}
	if service.OutsideSigner == "" {
		outside.Unavailable = "an external wallet cannot sign for " + service.Title
	}
	return append(items, outside)
}

// use returns the action of a signer that needs no further questions.
func (a *attachment) use(signer onboard.Signer) func() tea.Cmd {
	return func() tea.Cmd {
		return attempt(a.env, func() (onboard.Saved, error) { return a.save(signer) }, a.saved)
	}
}

// useOwnerKey attaches the one among some keys that belongs to the account's owner.
func (a *attachment) useOwnerKey(keys parsedKeys) tea.Cmd {
	return a.askHowToRead(keys, func(key ownerKey) tea.Cmd {
		readAndSave := func() (onboard.Saved, error) {
			owners, err := key.reader.Owners(a.ctx, key.entries, a.account.Service, a.account.Owner)
			if err != nil {
				return onboard.Saved{}, err
			}
			return a.save(key.signer(owners[0]))
		}
		return attempt(a.env, readAndSave, a.saved)
	})
}

func (a *attachment) openOutsideWallet() tea.Cmd {
	f := &form.Form{
		Title:  a.paint.AccountTitle("An external wallet", a.account),
		Intro:  "Start and unlock the wallet that has " + a.account.Owner + ". Connecting signs nothing.\n" + a.account.Service.OutsideSigner,
		Verb:   "connect",
		Fields: []*form.Field{form.NewField(outsideWalletField, "")},
	}
	a.openForm(f, func(s *formScreen, values session.Values) tea.Cmd {
		url := cmp.Or(strings.TrimSpace(values[outsideWalletField.Name]), outsideWalletField.Default)
		return await(s, func() (onboard.Saved, error) { return a.save(onboard.Signer{Wallet: url}) }, a.saved)
	})
	return nil
}

// save changes the signer and nothing else, so it starts from the account as it is now.
// It must run outside Update.
func (a *attachment) save(signer onboard.Signer) (onboard.Saved, error) {
	current, err := a.manager.Standing(a.account.Name)
	if err != nil {
		return onboard.Saved{}, err
	}
	draft, err := onboard.DraftOfAccount(&current)
	if err != nil {
		return onboard.Saved{}, err
	}
	draft.SetSigner(signer)
	return onboard.Save(a.ctx, a.manager, draft)
}

func (a *attachment) saved(saved onboard.Saved) tea.Cmd {
	name := saved.Account.Name
	return a.feed.ReloadThen(func() tea.Cmd {
		a.screens.Home()
		a.notice.Show(notice.Success, "✓ "+name+" can now sign.")
		a.feed.ResetPolling(name) // A listing that began without the signer must not stand in for this one.
		a.showLeftovers(saved)
		return tea.Batch(a.feed.Refresh(name), a.then())
	})
}
