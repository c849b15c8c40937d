package ui

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/onboard"
	"mayfly/internal/wire"
	"mayfly/session"
	"mayfly/ui/internal/form"
)

// The fields that every account has, besides its protocol's settings.
var (
	nameField     = session.Field{Name: "name", Title: "Name", Required: true}
	networkField  = session.Field{Name: "network", Title: "Network", Help: "a built-in network, or your own name for the one at the URL"}
	urlField      = session.Field{Name: "url", Title: "URL", Kind: session.FieldURL, Help: "leave it empty to use the network's public endpoint"}
	insecureField = session.Field{Name: "insecure", Title: "Insecure", Kind: session.FieldToggle, Help: "allow unencrypted http:// or ws:// to another machine"}
)

// redactionMark is what wire.Redact puts in the place of a URL's API key.
const redactionMark = "***"

func (s *setup) openEditAccount(account *session.Standing) tea.Cmd {
	draft, err := onboard.DraftOfAccount(account)
	if err != nil {
		s.showFailure(err)
		return nil
	}
	opened := s.openAccountForm(draft, account.Service, account.Owner)
	s.retireWhenGone(opened, accountSubject(account))
	return nil
}

// openAccountForm edits a draft's name and settings, and saves it. owner is the address to
// show. It is given apart because a draft has it as config.toml does, where it could be a
// misplaced secret.
func (s *setup) openAccountForm(draft onboard.Draft, protocol session.Protocol, owner string) *formScreen {
	if draft.Name == "" {
		draft.Name = s.manager.FreeName(protocol, draft.Network, nil)
	}
	settings := accountSettings{draft: draft, protocol: protocol}
	f := &form.Form{
		Title:  s.paint.Bold.Render(protocol.Title + " account"),
		Intro:  "Owner " + owner,
		Verb:   "save",
		Fields: settings.fields(),
	}
	return s.openForm(f, func(open *formScreen, values session.Values) tea.Cmd {
		edited, err := settings.apply(values)
		if err != nil {
			open.Reject(err)
			return nil
		}
		save := func() (onboard.Saved, error) { return onboard.Save(s.ctx, s.manager, edited) }
		return await(open, save, func(saved onboard.Saved) tea.Cmd { return s.showSaved(saved) })
	})
}

// accountSettings converts between a draft and the fields of its form. A URL is shown
// without its API key, and is kept whole unless the user types another.
type accountSettings struct {
	draft    onboard.Draft
	protocol session.Protocol
}

// setting is a field of the form, with the value that the draft has for it.
type setting struct {
	def   session.Field
	value string
}

// shown returns the value as the form first shows it.
func (s setting) shown() string {
	if s.def.Kind == session.FieldURL && s.value != "" {
		return wire.Redact(s.value)
	}
	return s.value
}

func (a accountSettings) all() []setting {
	network := networkField
	for _, builtIn := range a.protocol.Networks {
		network.Choices = append(network.Choices, session.Choice{Value: builtIn.Name})
	}
	settings := []setting{
		{def: nameField, value: a.draft.Name},
		{def: network, value: a.draft.Network},
		{def: urlField, value: a.draft.URL},
	}
	for _, def := range a.protocol.Settings {
		settings = append(settings, setting{def: def, value: a.draft.Settings[def.Name]})
	}
	insecure := setting{def: insecureField}
	if a.draft.Insecure {
		insecure.value = "true"
	}
	return append(settings, insecure)
}

func (a accountSettings) fields() []*form.Field {
	var fields []*form.Field
	for _, s := range a.all() {
		fields = append(fields, form.NewField(s.def, s.shown()))
	}
	return fields
}

// apply returns the draft with the form's values.
func (a accountSettings) apply(typed session.Values) (onboard.Draft, error) {
	values := session.Values{}
	for _, s := range a.all() {
		name := s.def.Name
		switch {
		case s.def.Kind == session.FieldURL && typed[name] == s.shown():
			values[name] = s.value
		case strings.Contains(typed[name], redactionMark):
			return onboard.Draft{}, session.Invalid(name, "the *** stands for a hidden part; to change the URL, type all of it")
		default:
			values[name] = strings.TrimSpace(typed[name])
		}
	}

	draft := a.draft
	draft.Name = values[nameField.Name]
	draft.Network = values[networkField.Name]
	draft.URL = values[urlField.Name]
	draft.Insecure = values[insecureField.Name] != ""
	draft.Settings = session.Values{}
	for _, def := range a.protocol.Settings {
		draft.Settings[def.Name] = values[def.Name]
	}
	return draft, nil
}
