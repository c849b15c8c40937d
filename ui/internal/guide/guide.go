// Package guide words a message's next steps for the dashboard. Messages arrive worded for
// the command line, together with the advice.Step values that they mention. A Guide puts
// the key to press in the place of each command, and a field's title in the place of each
// flag. A step that the dashboard cannot perform stays a command.
package guide

import (
	"maps"
	"slices"

	"mayfly/internal/advice"
	"mayfly/session"
	"mayfly/ui/internal/style"
)

// Route is how the dashboard performs a command.
type Route struct {
	// Key is the key to press.
	Key string
	// NeedsSelection says that the key acts on the selected session key.
	NeedsSelection bool
	// Then, if set, is what to do on the screen that the key opens, such as "add a wallet".
	Then string
	// AsksForOptions says that the screen asks for whatever the command's options give.
	// Otherwise a step with options has no route, since the key might do more than was advised.
	AsksForOptions bool
}

// Guide words steps. The zero Guide leaves every step as a command.
type Guide struct {
	Routes map[advice.Command]Route
	// Fields are the inputs and menu items that stand for a flag. The first with a name counts.
	Fields []session.Field
	// Settings are the fields of an account's form.
	Settings []session.Field

	// onView are the fields that the user is looking at. They take precedence over all others.
	onView []session.Field
	// selectedID is the session key that the screen is about, if any.
	selectedID string
}

// WithFields returns a guide for a screen that is about these fields.
func (g Guide) WithFields(fields []session.Field) Guide {
	g.onView = fields
	return g
}

// WithSelection returns a guide for a screen on which actions apply to one session key.
func (g Guide) WithSelection(id string) Guide {
	g.selectedID = id
	return g
}

// WithRoute returns a guide for a screen that has its own way to perform a command.
func (g Guide) WithRoute(command advice.Command, route Route) Guide {
	routes := map[advice.Command]Route{}
	maps.Copy(routes, g.Routes)
	routes[command] = route
	g.Routes = routes
	return g
}

// Text words the steps that a message mentions.
func (g Guide) Text(message string, steps advice.Steps) string {
	return steps.Render(message, g.word)
}

// Error words an error and the steps that it carries. It is empty for nil.
func (g Guide) Error(err error) string {
	if err == nil {
		return ""
	}
	return g.Text(err.Error(), advice.Of(err))
}

// Sentence is Error with a capital letter.
func (g Guide) Sentence(err error) string { return style.Capitalize(g.Error(err)) }

// Lines words the steps in some facts. A key and its label are never reworded, since
// whoever granted the key chose them.
func (g Guide) Lines(lines []session.Line, steps advice.Steps) []session.Line {
	worded := slices.Clone(lines)
	for i, line := range lines {
		if line.Kind != session.LineLabel && line.Kind != session.LineKey {
			worded[i].Value = g.Text(line.Value, steps)
		}
	}
	return worded
}

func (g Guide) word(step advice.Step) string {
	switch {
	case step.Command == "":
		return g.wordFlag(step)
	case step.Field != "":
		return g.wordSettingChange(step)
	default:
		return g.wordCommand(step)
	}
}

// wordCommand returns an instruction, such as "select key 3f9a and press x".
func (g Guide) wordCommand(step advice.Step) string {
	route, found := g.Routes[step.Command]
	if !found || (step.Options != "" && !route.AsksForOptions) {
		return step.String()
	}
	instruction := "press " + route.Key
	if route.Then != "" {
		instruction += " and " + route.Then
	}
	switch {
	case !route.NeedsSelection:
		return instruction
	case g.selectedID != "" && (step.Target == "" || step.Target == g.selectedID):
		return instruction
	case step.Target == "":
		return "select the key and " + instruction
	default:
		return "select key " + step.Target + " and " + instruction
	}
}

// wordSettingChange returns an instruction to change a field of the account's form.
func (g Guide) wordSettingChange(step advice.Step) string {
	if field, found := findField(g.onView, step.Field); found {
		return "change " + quote(field.Title)
	}
	field, found := findField(g.Settings, step.Field)
	route, editable := g.Routes[step.Command]
	if !found || !editable {
		return step.String()
	}
	return "press " + route.Key + " and change the account's " + quote(field.Title)
}

// wordFlag returns a noun that names a field, such as “usdc=100” under Allowances.
func (g Guide) wordFlag(step advice.Step) string {
	if field, found := findField(slices.Concat(g.onView, g.Fields), step.Field); found {
		return nameField(field, step.Value)
	}
	if field, found := findField(g.Settings, step.Field); found {
		return nameField(field, step.Value) + " in the account's settings"
	}
	return step.String()
}

func nameField(field session.Field, value string) string {
	if value == "" {
		return quote(field.Title)
	}
	return quote(value) + " under " + field.Title
}

// findField finds a field by name. One that a service refuses has no input, so it does not count.
func findField(fields []session.Field, name string) (session.Field, bool) {
	for _, field := range fields {
		if field.Name == name && field.Refused == "" {
			return field, true
		}
	}
	return session.Field{}, false
}

func quote(s string) string { return "“" + s + "”" }
