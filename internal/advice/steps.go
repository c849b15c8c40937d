package advice

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Steps are the steps that some messages mention. It does no harm if they include a
// step that none of the messages mentions.
type Steps []Step

// Add records steps, ignoring duplicates and zero steps. It never writes to the old
// slice, so copies of a struct that holds Steps stay independent.
func (s *Steps) Add(steps ...Step) {
	for _, step := range steps {
		if step != (Step{}) && !slices.Contains(*s, step) {
			*s = append(slices.Clip(*s), step)
		}
	}
}

// Sprintf formats a message, and records the steps among its arguments, including
// those that an error or a Message carries.
func (s *Steps) Sprintf(format string, args ...any) string {
	s.Add(stepsAmong(args)...)
	return fmt.Sprintf(format, args...)
}

// Text returns a message's text, and records its steps.
func (s *Steps) Text(message Message) string {
	s.Add(message.Steps...)
	return message.Text
}

// Message returns an error's message, and records its steps.
func (s *Steps) Message(err error) string {
	s.Add(Of(err)...)
	return err.Error()
}

// Render returns message with each step worded by the given function. That function
// returns Step.String for a step that it has no wording for.
func (s Steps) Render(message string, word func(Step) string) string {
	if len(s) == 0 {
		return message
	}
	// The longest step is tried first, so that "--allow" cannot take the place of
	// "--allow usdc=100".
	longestFirst := slices.SortedFunc(slices.Values(s), func(a, b Step) int {
		return cmp.Compare(len(b.String()), len(a.String()))
	})
	var replacements []string
	for _, step := range longestFirst {
		typed := step.String()
		if typed != "" && strings.Contains(message, typed) {
			replacements = append(replacements, typed, word(step))
		}
	}
	if len(replacements) == 0 {
		return message
	}
	return strings.NewReplacer(replacements...).Replace(message)
}
