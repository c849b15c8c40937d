package dubhe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// choice is a dapp that a grant can go to.
type choice struct {
	dapp                // Shared is zero if its DappStorage was not found
	storage sui.Address // the owner's, if located
	joined  bool
}

func (c choice) title() string { return c.slot.title(c.name) }

// choices lists the owner's dapps first. If the survey fails it returns those
// that are remembered, beside the error.
func (p *accountProvider) choices(ctx context.Context) ([]choice, error) {
	var dapps []dapp
	n, err := p.search(func(n *notes) (err error) {
		_ = p.readByHand(ctx, n) // the listing reports a bad id
		dapps, err = p.survey(ctx, n)
		return err
	})
	for _, s := range n.slots() {
		if !slices.ContainsFunc(dapps, func(d dapp) bool { return d.slot == s }) {
			dapps = append(dapps, dapp{slot: s, name: n.title(s)})
		}
	}
	var joined, others []choice
	slices.SortFunc(dapps, func(a, b dapp) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.slot, b.slot)) })
	for _, d := range dapps {
		if place := n.place(d.slot); place.Exists || !place.Storage.IsZero() {
			joined = append(joined, choice{d, place.Storage, true})
		} else if !d.ID.IsZero() {
			others = append(others, choice{dapp: d})
		}
	}
	return append(joined, others...), err
}

// matches never lets a name pose as an id, since anyone can name a dapp.
func (c choice) matches(app string) bool {
	if id, err := sui.ParseAddress(app); err == nil {
		return !id.IsZero() && (id == c.ID || id == c.storage || id.String() == c.slot.dappPackage() || slices.Contains(c.packages, id))
	}
	return app == "" || strings.EqualFold(app, strings.TrimSpace(c.name))
}

// choose picks the dapp that app names, preferring those that the owner is in.
func (p *accountProvider) choose(ctx context.Context, app string) (choice, error) {
	all, err := p.choices(ctx)
	matching := slices.DeleteFunc(slices.Clone(all), func(c choice) bool { return !c.matches(app) })
	if len(matching) > 0 && matching[0].joined {
		matching = slices.DeleteFunc(matching, func(c choice) bool { return !c.joined })
	}
	switch {
	case len(matching) == 1 && (err == nil || app != ""):
		return matching[0], nil
	case err != nil:
		return choice{}, err
	case len(all) == 0:
		return choice{}, fmt.Errorf("no Dubhe dapp was found; add its framework package to the account's %s", settingFramework)
	case len(matching) == 0:
		return choice{}, provider.Invalid(provider.TermApp, "no dapp has that name or id; there is %s", spell(all))
	}
	return choice{}, provider.Invalid(provider.TermApp, "choose one of %s", spell(matching))
}

// value is the shortest way to name c among all.
func (c choice) value(all []choice) string {
	name := strings.TrimSpace(c.name)
	taken := slices.ContainsFunc(all, func(o choice) bool { return o.slot != c.slot && o.matches(name) })
	if name != "" && name == text.Clean(name) && c.matches(name) && !taken {
		return name
	}
	return cmp.Or(c.ID, c.storage).String()
}

func spell(choices []choice) string {
	const most = 8
	var names []string
	for _, c := range choices[:min(len(choices), most)] {
		if value := c.value(choices); value == c.title() {
			names = append(names, value)
		} else {
			names = append(names, fmt.Sprintf("%s (%s)", value, text.Clean(c.title())))
		}
	}
	if len(choices) > most {
		names = append(names, fmt.Sprintf("and %d more", len(choices)-most))
	}
	return strings.Join(names, ", ")
}

func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != provider.TermApp {
		return nil, nil
	}
	all, err := p.choices(ctx)
	var offers []provider.Choice
	for _, c := range all {
		help := "you have no storage there yet"
		if c.joined {
			help = "you have a storage there"
		}
		value := c.value(all)
		if value != c.title() {
			help = c.title() + "; " + help
		}
		offers = append(offers, provider.Choice{Value: value, Help: help})
	}
	return offers, err
}

var errNoStorage = errors.New("the endpoint does not show your new storage yet; grant again")

// storageIn finds and reads the owner's storage in a dapp, or fails with errNoStorage.
func (p *accountProvider) storageIn(ctx context.Context, s slot) (storage, error) {
	n, err := p.search(func(n *notes) error {
		if place := n.place(s); !place.Exists && place.Storage.IsZero() {
			if _, err := p.surveyOf(ctx, n, []sui.Address{s.framework()}); err != nil {
				return err
			}
		}
		return p.locate(ctx, n, s)
	})
	if err != nil {
		return storage{}, err
	}
	if n.place(s).Storage.IsZero() {
		return storage{}, errNoStorage
	}
	return p.readStorage(ctx, n.place(s).Storage)
}
