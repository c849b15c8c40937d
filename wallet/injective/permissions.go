package injective

import (
	"errors"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// preset is one word that stands for several powers.
type preset struct {
	name   string
	help   string
	powers []power
}

var presets = []preset{
	{name: "trade", help: "place and cancel orders on every market", powers: tradePowers},
	{name: "spot", help: "place and cancel spot orders", powers: spotPowers},
	{name: "derivatives", help: "place and cancel derivative orders", powers: derivativePowers},
}

func (p preset) messageTypes() []string {
	var types []string
	for _, included := range p.powers {
		types = append(types, included.types...)
	}
	return types
}

func presetChoices() []provider.Choice {
	var choices []provider.Choice
	for _, p := range presets {
		choices = append(choices, provider.Choice{Value: p.name, Help: p.help})
	}
	return choices
}

var typeURLPattern = lazy.Regexp(`^/?([a-z]\w*\.)+[A-Z]\w*$`)

// messageTypesOf expands a permission as the user typed it: a type URL, a preset or the
// name of a power.
func messageTypesOf(permission string) ([]string, error) {
	if typeURLPattern().MatchString(permission) {
		return []string{"/" + strings.TrimPrefix(permission, "/")}, nil
	}
	for _, p := range presets {
		if strings.EqualFold(p.name, permission) {
			return p.messageTypes(), nil
		}
	}
	for _, p := range powers {
		if strings.EqualFold(p.name, permission) {
			return p.types, nil
		}
	}
	return nil, errors.New(input.Quoted(permission) +
		" is not a permission; give trade, spot, derivatives, a name such as vote, or a message type such as /cosmos.gov.v1.MsgVote")
}

// grantableTypes returns the message types to grant for the permissions that the user typed.
func grantableTypes(permissions []string) ([]string, error) {
	var all []string
	for _, permission := range permissions {
		if strings.EqualFold(permission, payFees) {
			return nil, advice.Errorf("fees need an amount; give it as %s", advice.Flag(termFees))
		}
		types, err := messageTypesOf(permission)
		if err != nil {
			return nil, err
		}
		all = appendUnique(all, types...)
	}
	return all, nil
}

// PermissionNames implements provider.PartialRevoker. A message type stands for its
// whole power, so that revoking it leaves no other version or variant of the message.
func (c *client) PermissionNames(permissions []string) ([]string, error) {
	var names []string
	for _, permission := range permissions {
		if strings.EqualFold(permission, payFees) {
			names = appendUnique(names, payFees)
			continue
		}
		types, err := messageTypesOf(permission)
		if err != nil {
			return nil, err
		}
		for _, typeURL := range types {
			names = appendUnique(names, powerOf(typeURL).name)
		}
	}
	return names, nil
}

// appendUnique appends those values that the list does not have yet.
func appendUnique(list []string, values ...string) []string {
	for _, value := range values {
		if !slices.Contains(list, value) {
			list = append(list, value)
		}
	}
	return list
}
