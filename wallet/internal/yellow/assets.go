package yellow

import (
	"slices"
	"strings"

	"mayfly/session/provider"
)

// Assets is a node's reply to a request for its assets. A symbol may repeat, once for
// each chain that has the asset.
type Assets struct {
	Assets []struct{ Symbol string }
}

// Symbols returns the symbols, sorted and without duplicates.
func (a Assets) Symbols() []string {
	var symbols []string
	for _, asset := range a.Assets {
		symbols = append(symbols, asset.Symbol)
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

// Find returns the node's spelling of a symbol that the user typed, in any letter case.
// Its error is an InputError for field. It does not repeat what was typed, which could
// be a secret.
func (a Assets) Find(field, typed string) (string, error) {
	symbols := a.Symbols()
	if slices.Contains(symbols, typed) {
		return typed, nil
	}
	for _, symbol := range symbols {
		if strings.EqualFold(symbol, typed) {
			return symbol, nil
		}
	}
	return "", provider.Invalid(field, "the node has no such asset; it has %s", a)
}

// Choices returns the symbols as suggestions for a form.
func (a Assets) Choices() []provider.Choice {
	var choices []provider.Choice
	for _, symbol := range a.Symbols() {
		choices = append(choices, provider.Choice{Value: symbol})
	}
	return choices
}

// String lists the symbols for a message.
func (a Assets) String() string {
	if len(a.Assets) == 0 {
		return "none"
	}
	return strings.Join(a.Symbols(), ", ")
}
