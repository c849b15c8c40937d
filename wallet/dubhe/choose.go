package dubhe

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// dappChoice is a dapp that a key can be granted in.
type dappChoice struct {
	dapp                  // Its Shared is zero if the DappStorage was not found.
	storageID sui.Address // the owner's storage, or zero if it has not been located
	joined    bool        // whether the owner has a storage in the dapp
}

func (c dappChoice) title() string { return c.slot.title(c.name) }

// dappChoices lists the dapps, with those that the owner has joined first. If the survey
// fails, it returns the remembered dapps together with the error.
func (p *accountProvider) dappChoices(ctx context.Context) ([]dappChoice, error) {
	var dapps []dapp
	known, err := p.updateMemo(func(m *memo) error {
		_ = p.addConfiguredStorages(ctx, m) // The listing reports a bad id.
		var err error
		dapps, err = p.surveyAll(ctx, m)
		return err
	})
	for _, s := range known.slots() {
		if !slices.ContainsFunc(dapps, func(d dapp) bool { return d.slot == s }) {
			dapps = append(dapps, dapp{slot: s, name: known.title(s)})
		}
	}
	slices.SortFunc(dapps, func(a, b dapp) int {
		return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.slot, b.slot))
	})

	var joined, others []dappChoice
	for _, d := range dapps {
		entry := known.entry(d.slot)
		if entry.joined() {
			joined = append(joined, dappChoice{dapp: d, storageID: entry.Storage, joined: true})
		} else if !d.ID.IsZero() {
			others = append(others, dappChoice{dapp: d})
		}
	}
	return append(joined, others...), err
}

// matches reports whether app is this dapp's name or one of its ids. An empty app matches
// every dapp. Anyone can give a dapp any name, so an id is never compared with the name.
func (c dappChoice) matches(app string) bool {
	id, err := sui.ParseAddress(app)
	if err != nil {
		return app == "" || strings.EqualFold(app, strings.TrimSpace(c.name))
	}
	if id.IsZero() {
		return false
	}
	isPackage := id.String() == c.slot.dappPackage() || slices.Contains(c.packages, id)
	return isPackage || id == c.ID || id == c.storageID
}

// chooseDapp returns the one dapp that app names. A dapp that the owner has joined is
// preferred to others of the same name.
func (p *accountProvider) chooseDapp(ctx context.Context, app string) (dappChoice, error) {
	all, surveyErr := p.dappChoices(ctx)
	matching := slices.DeleteFunc(slices.Clone(all), func(c dappChoice) bool { return !c.matches(app) })
	if len(matching) > 0 && matching[0].joined {
		matching = slices.DeleteFunc(matching, func(c dappChoice) bool { return !c.joined })
	}
	switch {
	case len(matching) == 1 && app != "":
		return matching[0], nil
	case surveyErr != nil:
		// The list is incomplete, so a lone dapp in it may not be the only one.
		return dappChoice{}, surveyErr
	case len(matching) == 1:
		return matching[0], nil
	case len(all) == 0:
		return dappChoice{}, advice.Errorf("no Dubhe dapp was found; to add the Dubhe package that yours is built on, %s", advice.ChangeSetting(settingFramework))
	case len(matching) == 0:
		return dappChoice{}, provider.Invalid(provider.TermApp, "no dapp has that name or id; the choices are %s", formatChoices(all))
	default:
		return dappChoice{}, provider.Invalid(provider.TermApp, "choose one of %s", formatChoices(matching))
	}
}

// selector returns what the user should type to choose this dapp among all: its name if
// that is printable and unique, or else an id.
func (c dappChoice) selector(all []dappChoice) string {
	name := strings.TrimSpace(c.name)
	typable := name != "" && name == text.Clean(name) && c.matches(name)
	ambiguous := slices.ContainsFunc(all, func(other dappChoice) bool {
		return other.slot != c.slot && other.matches(name)
	})
	if typable && !ambiguous {
		return name
	}
	return cmp.Or(c.ID, c.storageID).String()
}

// formatChoices lists the first few choices for an error message.
func formatChoices(choices []dappChoice) string {
	const maxShown = 8
	var names []string
	for _, choice := range choices[:min(len(choices), maxShown)] {
		name := choice.selector(choices)
		if name != choice.title() {
			name += " (" + text.Clean(choice.title()) + ")"
		}
		names = append(names, name)
	}
	if len(choices) > maxShown {
		names = append(names, fmt.Sprintf("and %d more", len(choices)-maxShown))
	}
	return strings.Join(names, ", ")
}

// Suggest implements provider.Suggester. It offers the dapps for a grant.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermApp {
		return nil, nil
	}
	all, err := p.dappChoices(ctx)
	var suggestions []provider.Choice
	for _, choice := range all {
		help := "you have not joined it yet"
		if choice.joined {
			help = "you have joined it"
		}
		value := choice.selector(all)
		if value != choice.title() {
			help = choice.title() + "; " + help
		}
		suggestions = append(suggestions, provider.Choice{Value: value, Help: help})
	}
	return suggestions, err
}
