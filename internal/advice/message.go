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
