package advice

import "fmt"

// Message is a piece of text together with the steps that it mentions. It can be a
// format argument of a longer message or of an error, which then takes over its steps.
type Message struct {
	Text  string
	Steps Steps
}

// String returns the text.
func (m Message) String() string { return m.Text }

// ForAccount names an account in each step that needs one, so that the command can be
// pasted. A provider's messages leave that to the core.
func (m Message) ForAccount(name string) Message {
	named := Message{Steps: m.Steps}
	named.Text = m.Steps.Render(m.Text, func(step Step) string {
		step = step.ForAccount(name)
		named.Steps.Add(step)
		return step.String()
	})
	return named
}

// Sprintf formats a Message.
func Sprintf(format string, args ...any) Message {
	return Message{Text: fmt.Sprintf(format, args...), Steps: stepsAmong(args)}
}

// stepsAmong collects the steps that format arguments are or carry.
func stepsAmong(args []any) Steps {
	var steps Steps
	for _, arg := range args {
		switch arg := arg.(type) {
		case Step:
			steps.Add(arg)
		case Message:
			steps.Add(arg.Steps...)
		case error:
			steps.Add(Of(arg)...)
		}
	}
	return steps
}
