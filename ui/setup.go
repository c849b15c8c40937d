package ui

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/keysource"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

func welcome() *menu {
	return &menu{
		title: "Welcome", intro: "Mayfly shows every session key that can act for your wallets, grants new ones and takes them back.",
		items: []item{
			{title: "Add a wallet", help: "An address is enough to see its keys. Nothing is signed without a review.", choose: (*model).openAddWallet},
			{title: "Try the demo", help: "Local services and throwaway keys; nothing of yours is touched.", choose: func(m *model) tea.Cmd {
				m.result = ErrDemo
				return tea.Quit
			}},
		},
	}
}

func (m *model) openAddWallet() tea.Cmd {
	if m.Demo {
		m.tell("This is the demo's second wallet. To add your own, quit and run 'mayfly'.", m.paint.dim)
		return m.openAddress()
	}
	address := item{title: "Paste an address", help: "Watch-only. A key or a hardware wallet can be attached when one is needed.", choose: (*model).openAddress}
	browser := item{title: "Connect a browser wallet", help: "MetaMask, Rabby, Slush and the like. It tells its address, and keeps its key.", choose: (*model).askWallet}
	m.push(&menu{title: "Add a wallet", items: append([]item{browser, address}, m.keySources((*model).pickEntry)...)})
	return nil
}

// keySources are the ways to give an owner key.
func (m *model) keySources(then func(*model, source) tea.Cmd) []item {
	return []item{
		{title: "Give a key, a recovery phrase or a key file", help: "It is typed unseen, and kept only in your keyring.", choose: func(m *model) tea.Cmd {
			m.push(m.keyForm("The owner key", keysource.Accepted, keyfile.Parse, func(m *model, _ *form, s source) tea.Cmd { return then(m, s) }))
			return nil
		}},
		{title: "Look for key files on this machine", help: "Lists the usual folders of " + keysource.Tools + ".", choose: func(m *model) tea.Cmd {
			return m.openDiscovered(then)
		}},
	}
}

// keySized is the size of both some addresses and a private key.
var keySized = regexp.MustCompile(`^(0[xX])?[0-9a-fA-F]{64}$`)

// recognise offers a typed owner to each protocol that can have it.
func recognise(protocols []session.Protocol, typed string) (offers []offer, err error) {
	for _, p := range protocols {
		owner, refusal := p.Identity.ParseOwner(typed)
		if err = cmp.Or(err, refusal); refusal == nil {
			offers = append(offers, offer{protocol: p, Owner: keysource.Owner{Owner: owner}})
		}
	}
	switch {
	case len(offers) > 0:
		return offers, nil
	case !input.LooksSecret(typed) && !strings.Contains(err.Error(), "checksum"):
		err = errors.New("not a whole address yet")
	}
	return nil, err
}

// ownerForms is a line of what the protocols take for an owner, if they say.
func ownerForms(protocols []session.Protocol) string {
	var forms []string
	for _, p := range protocols {
		for _, form := range p.Identity.OwnerForms {
			if !slices.Contains(forms, form) {
				forms = append(forms, form)
			}
		}
	}
	if forms == nil {
		return ""
	}
	return "Any of: " + strings.Join(forms, ", ") + "\n"
}

func (m *model) openAddress() tea.Cmd {
	protocols := m.manager.Protocols()
	address := newField(session.Field{
		Name: "owner", Title: "Address", Required: true,
		Help:  ownerForms(protocols) + "The long kinds are hidden here, since a private key looks the same.",
		Check: func(typed string) error { _, err := recognise(protocols, typed); return err },
	}, m.SecondWallet)
	address.wary = true
	m.push(&form{title: m.paint.bold.on("Whose keys?"), verb: "go on", fields: []*field{address}, submit: func(m *model, typed session.Values) tea.Cmd {
		owner := strings.TrimSpace(typed["owner"])
		offers, _ := recognise(protocols, owner) // the form has checked it
		if !keySized.MatchString(owner) {
			return m.openServices(offers)
		}
		m.push(confirm("Is that an address?",
			"Some addresses and a private key look alike: 64 hex digits. An address is saved in the clear and sent to the service. Nothing has been sent yet.",
			"It is my public address", func(m *model) tea.Cmd { return m.openServices(offers) }))
		return nil
	}})
	return nil
}

// pickEntry asks which key, if the file holds several.
func (m *model) pickEntry(s source) tea.Cmd {
	if len(s.entries) == 1 {
		return m.unlockEntry(s, func(m *model, r keysource.Reader, stays bool) tea.Cmd { return m.offerKey(s, r, stays) })
	}
	menu := &menu{title: "Which key?", intro: "Its address is shown next, before anything is saved."}
	for _, e := range s.entries {
		one := s.chosen(e)
		menu.items = append(menu.items, item{title: text.Clean(e.Name), note: text.Clean(e.Address), choose: func(m *model) tea.Cmd { return m.pickEntry(one) }})
	}
	m.push(menu)
	return nil
}

// unlockEntry asks what a phrase or a keystore needs. stays says that the
// keystore is to be left where it is.
func (m *model) unlockEntry(s source, then func(m *model, r keysource.Reader, stays bool) tea.Cmd) tea.Cmd {
	reader := m.reader(s)
	switch form := s.entries[0].Form; {
	case len(s.entries) > 1:
	case form == keyfile.Phrase:
		m.push(m.phraseForm(reader, func(m *model, r keysource.Reader) tea.Cmd { return then(m, r, false) }))
		return nil
	case form == keyfile.Keystore && s.path != "":
		choose := func(stays bool) func(*model) tea.Cmd { return func(m *model) tea.Cmd { return then(m, reader, stays) } }
		m.push(&menu{title: "An encrypted keystore", items: []item{
			{title: "Leave it where it is", help: "Mayfly asks for its password each time it signs.", choose: choose(true)},
			{title: "Copy its key into the keyring", help: "The password is asked once, now. The file is not changed.", choose: choose(false)},
		}})
		return nil
	}
	return then(m, reader, false)
}

func (m *model) phraseForm(reader keysource.Reader, then func(*model, keysource.Reader) tea.Cmd) *form {
	index := func(typed string) (uint32, error) {
		n, err := strconv.ParseUint(cmp.Or(strings.TrimSpace(typed), "0"), 10, 31)
		if err != nil {
			return 0, errors.New("give a whole number, from 0")
		}
		return uint32(n), nil
	}
	return &form{title: m.paint.bold.on("Which account of the phrase?"), verb: "go on", fields: []*field{
		newField(session.Field{Name: "index", Title: "Index", Default: "0", Help: "0 is a wallet's first account", Check: func(s string) error { _, err := index(s); return err }}, ""),
		newField(session.Field{Name: "path", Title: "Or a path", Help: "such as m/44'/60'/0'/0/0"}, ""),
	}, submit: func(m *model, typed session.Values) tea.Cmd {
		reader.Index, _ = index(typed["index"]) // the form has checked it
		reader.Path = strings.TrimSpace(typed["path"])
		return then(m, reader)
	}}
}

// offerKey finds the owner that one key is on each protocol.
func (m *model) offerKey(s source, reader keysource.Reader, stays bool) tea.Cmd {
	ctx, protocols, ask, known := m.ctx, m.manager.Protocols(), reader.Password, ""
	reader.Password = func(ctx context.Context, keystore string, retry bool) (_ string, err error) {
		if known == "" || retry {
			known, err = ask(ctx, keystore, retry)
		}
		return known, err
	}
	return attempt(func() (offers []offer, failure error) {
		for _, p := range protocols {
			owners, err := reader.Owners(ctx, s.entries, p, "")
			if failure = cmp.Or(failure, err); errors.Is(err, errNotGiven) || errors.Is(err, keyfile.ErrPassword) {
				return nil, err
			}
			if err == nil {
				offers = append(offers, offer{protocol: p, Owner: owners[0]}.leftIn(s.path, stays))
			}
		}
		if len(offers) > 0 {
			failure = nil
		}
		return offers, failure
	}, (*model).openServices)
}
