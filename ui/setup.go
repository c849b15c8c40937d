package ui

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/internal/onboard"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/wallet/keyfile"
)

// setup asks the questions that add or edit an account. Package onboard does the checking
// and saving.
//
// Adding a wallet starts from an address, a browser wallet or an owner key. Each of those
// leads to a list of candidates, one for each protocol, which openServices takes from there.
type setup struct {
	*env
	// choseDemo says that the dashboard is quitting in order to start the demo.
	choseDemo bool
}

// ownerFieldName is the field that a session.InputError names when it refuses an address.
const ownerFieldName = "owner"

// candidate is a wallet as one protocol would have it.
type candidate struct {
	onboard.Owner
	signer onboard.Signer
	// key is the owner key that the user gave, if any. Its file may know some settings.
	key keysource.Owner
	// fromWallet says that a wallet gave the address, so that it is certainly a wallet's.
	fromWallet bool
}

func (s *setup) openWelcome() {
	addWallet := menu.Item{
		Title:  "Add a wallet",
		Help:   "An address is enough to see its keys. Nothing is signed without a review.",
		Action: s.openAddWallet,
	}
	demo := menu.Item{
		Title:  "Try the demo",
		Help:   "Local services and throwaway keys; nothing of yours is touched.",
		Action: s.quitForDemo,
	}
	intro := "Mayfly shows every session key that can act for your wallets, grants new ones and revokes them."
	s.openMenu("Welcome", intro, addWallet, demo)
}

func (s *setup) quitForDemo() tea.Cmd {
	s.choseDemo = true
	return tea.Quit
}

func (s *setup) openAddWallet() tea.Cmd {
	if s.options.Demo {
		s.notice.Show(notice.Aside, "This is the demo's second wallet. To add your own, quit and start Mayfly without the demo.")
		return s.openAddress()
	}
	items := []menu.Item{
		{
			Title:  "Connect a browser wallet",
			Help:   "MetaMask, Rabby, Slush and the like. Mayfly gets its address; the private key stays in the wallet.",
			Action: s.connectBrowserWallet,
		},
		{
			Title:  "Paste an address",
			Help:   "The account is watch-only: you see its keys, and can attach a signer later to grant or revoke.",
			Action: s.openAddress,
		},
	}
	s.openMenu("Add a wallet", "", append(items, s.ownerKeyItems(s.addFromKeys)...)...)
	return nil
}

// connectBrowserWallet takes an address from a wallet in the browser, which then signs for it.
func (s *setup) connectBrowserWallet() tea.Cmd {
	s.notice.Show(notice.Aside, "Choose the wallet in your browser's tab.")
	return attempt(s.env, s.askBrowserWallet, s.openServices)
}

// askBrowserWallet waits for the user to choose a wallet, so it must run outside Update.
func (s *setup) askBrowserWallet() ([]candidate, error) {
	address, err := s.manager.AskAddress(s.ctx, "")
	if err != nil {
		return nil, err
	}
	owners, err := onboard.Recognise(s.manager, address)
	if err != nil {
		return nil, err
	}
	var candidates []candidate
	for _, owner := range owners {
		if owner.Protocol.Wallet != "" {
			signer := onboard.Signer{Wallet: session.BrowserSigner}
			candidates = append(candidates, candidate{Owner: owner, signer: signer, fromWallet: true})
		}
	}
	if len(candidates) == 0 {
		return nil, session.ErrUnknownAddress
	}
	return candidates, nil
}

func (s *setup) openAddress() tea.Cmd {
	address := session.Field{
		Name:     ownerFieldName,
		Title:    "Address",
		Required: true,
		Help:     describeAddressForms(s.manager.Protocols()) + "A long address is masked here, because it looks like a private key.",
		Check:    s.checkAddress,
	}
	f := &form.Form{
		Title:  s.paint.Bold.Render("Your wallet's address"),
		Verb:   "continue",
		Fields: []*form.Field{form.NewMaskedField(address, s.options.SecondWallet, form.MaskIfSecret)},
	}
	s.openForm(f, func(_ *formScreen, values session.Values) tea.Cmd {
		return s.addFromAddress(strings.TrimSpace(values[address.Name]))
	})
	return nil
}

// checkAddress judges an address while it is being typed.
func (s *setup) checkAddress(typed string) error {
	_, err := onboard.Recognise(s.manager, typed)
	if errors.Is(err, session.ErrUnknownAddress) {
		return errors.New("not a complete address")
	}
	return err
}

// describeAddressForms returns a line that lists what addresses look like, if any protocol says.
func describeAddressForms(protocols []session.Protocol) string {
	var forms []string
	for _, protocol := range protocols {
		for _, ownerForm := range protocol.Identity.OwnerForms {
			if !slices.Contains(forms, ownerForm) {
				forms = append(forms, ownerForm)
			}
		}
	}
	if len(forms) == 0 {
		return ""
	}
	return "Any of: " + strings.Join(forms, ", ") + "\n"
}

// addFromAddress goes on with a typed address. If it could also be a private key, it asks
// first, because the next screen sends it to the services.
func (s *setup) addFromAddress(address string) tea.Cmd {
	owners, err := onboard.Recognise(s.manager, address)
	if err != nil {
		s.showFailure(err)
		return nil
	}
	var candidates []candidate
	for _, owner := range owners {
		candidates = append(candidates, candidate{Owner: owner})
	}
	if !onboard.CouldBePrivateKey(address) {
		return s.openServices(candidates)
	}
	intro := "This has 64 hex digits, like a Sui address but also like a private key. " +
		"An address is saved unencrypted and sent to the service. Nothing has been sent yet."
	s.openConfirmation("Is that an address?", intro, "It is my public address", func() tea.Cmd {
		return s.openServices(candidates)
	})
	return nil
}

// addFromKeys goes on with an owner key. If there are several, it asks which.
func (s *setup) addFromKeys(keys parsedKeys) tea.Cmd {
	if len(keys.entries) == 1 {
		return s.askHowToRead(keys, func(key ownerKey) tea.Cmd {
			return attempt(s.env, func() ([]candidate, error) { return s.candidatesOf(key) }, s.openServices)
		})
	}
	choice := s.openMenu("Which key?", "Its address is shown next, before anything is saved.")
	for _, entry := range keys.entries {
		if entry.Use == keyfile.ForOther {
			entry.Use = keyfile.ForWallet // The user's choice outweighs what the entry's name suggests.
		}
		only := parsedKeys{path: keys.path, entries: []keyfile.Entry{entry}}
		choice.Items = append(choice.Items, menu.Item{
			Title:  text.Clean(entry.Name),
			Note:   text.Clean(entry.Address),
			Action: func() tea.Cmd { return s.addFromKeys(only) },
		})
	}
	return nil
}

// candidatesOf finds whose key this is on each protocol. It fails only if it is nobody's on
// any. It may prompt for a password, so it must run outside Update.
func (s *setup) candidatesOf(key ownerKey) ([]candidate, error) {
	key.reader.Password = askOnce(key.reader.Password)
	var candidates []candidate
	var firstErr error
	for _, protocol := range s.manager.Protocols() {
		owners, err := key.reader.Owners(s.ctx, key.entries, protocol, "")
		if errors.Is(err, errPromptCancelled) || errors.Is(err, keyfile.ErrPassword) {
			return nil, err
		}
		if err != nil {
			firstErr = cmp.Or(firstErr, err)
			continue
		}
		candidates = append(candidates, candidate{
			Owner:  onboard.Owner{Protocol: protocol, Address: owners[0].Owner},
			signer: key.signer(owners[0]),
			key:    owners[0],
		})
	}
	if len(candidates) == 0 {
		return nil, firstErr
	}
	return candidates, nil
}

// askOnce remembers a keystore's password, so that it is not asked again for each protocol.
func askOnce(ask keysource.Password) keysource.Password {
	remembered := ""
	return func(ctx context.Context, keystore string, retry bool) (string, error) {
		if remembered != "" && !retry {
			return remembered, nil
		}
		var err error
		remembered, err = ask(ctx, keystore, retry)
		return remembered, err
	}
}
