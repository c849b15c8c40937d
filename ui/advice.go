package ui

import (
	"regexp"
	"slices"
	"strings"

	"mayfly/session"
)

// The core and the providers word their advice for the command line, always as a
// quoted 'mayfly command' or a --flag. The dashboard has a key or a field for most.
var (
	advice      = regexp.MustCompile(`(\b[Rr]un )?'mayfly ((?:[\w~.-]+ ?){1,5})'( says how)?|(?:^|\s)--([a-z][a-z-]*)(?: ([\w=-]+(?:\.\d+)?))?`)
	commandFlag = regexp.MustCompile(` --\S+`)
)

// advise rewords such advice: a command becomes the key of the action that
// declares it, and a flag the title of its field, looked for first among near.
// What the dashboard cannot do is left as it is.
func (m *model) advise(s string, near ...session.Field) string {
	if !strings.Contains(s, "'mayfly ") && !strings.Contains(s, "--") {
		return s
	}
	sayWhere := !strings.Contains(s, "'mayfly account")
	return advice.ReplaceAllStringFunc(s, func(match string) string {
		parts := advice.FindStringSubmatch(match)
		run, command, saysHow, flag, next := parts[1], parts[2], parts[3], parts[4], parts[5]
		if command != "" {
			if command == "list" && saysHow != "" { // a listing ends with what is unsettled
				return "<u> (unsettled)" + saysHow
			}
			if a, found := m.actionFor(command); found {
				if a.signs == session.ActCancel { // the dashboard names operations, and shows no ids of them
					command, _, _ = strings.Cut(command, " ")
				}
				press := strings.NewReplacer("run", "press", "Run", "Press").Replace(run)
				return press + "<" + a.key + "> (" + commandFlag.ReplaceAllString(strings.Replace(command, " --all", " all", 1), "") + ")" + saysHow
			}
			return match
		}
		field, ofAccount, found := m.fieldFor(flag, near)
		if !found {
			return match
		}
		lead, rest, _ := strings.Cut(match, "--"+flag)
		title := "“" + field.Title + "”"
		if strings.Contains(next, "=") || slices.ContainsFunc(field.Choices, func(c session.Choice) bool { return c.Value == next }) {
			title, rest = "“"+next+"” under "+field.Title, ""
		}
		if ofAccount && sayWhere {
			title, sayWhere = title+" (<a> edits the account)", false
		}
		return lead + title + rest
	})
}

// actionFor finds the action that does what a command does. The longest match wins,
// and one with no key for a flag is no match.
func (m *model) actionFor(command string) (best action, found bool) {
	words, longest := strings.Fields(command), 0
	for _, a := range m.actions {
		for _, declared := range a.commands {
			own := strings.Fields(declared)
			if own[0] != words[0] || len(own) <= longest || slices.ContainsFunc(own, func(w string) bool { return !slices.Contains(words, w) }) ||
				slices.ContainsFunc(words, func(w string) bool { return strings.HasPrefix(w, "--") && !slices.Contains(own, w) }) {
				continue
			}
			best, longest = a, len(own)
		}
	}
	return best, longest > 0
}

// fieldFor finds a flag's field. ofAccount says that it is in the account's form, which is not on view.
func (m *model) fieldFor(flag string, near []session.Field) (f session.Field, ofAccount, found bool) {
	service := session.Field{Name: "protocol", Title: "Add a wallet"}
	settings := []session.Field{{Name: "url", Title: "URL"}, {Name: "network", Title: "Network"}, {Name: "insecure", Title: "Insecure"}}
	terms := append(slices.Clone(near), session.Field{Name: "force", Title: strikeOff}, session.Field{Name: "owner-of", Title: attachTitle})
	for _, p := range m.manager.Protocols() {
		terms, settings = append(terms, p.Terms...), append(settings, p.Settings...)
		service.Choices = append(service.Choices, session.Choice{Value: p.Name})
	}
	all := slices.Concat(terms, []session.Field{service}, settings)
	if i := slices.IndexFunc(all, func(f session.Field) bool { return f.Name == flag && f.Refused == "" }); i >= 0 {
		return all[i], i > len(terms), true
	}
	return f, false, false
}

// advised rewords facts about an account's key. A label is the user's own text.
func (m *model) advised(lines []session.Line, a *session.Standing) []session.Line {
	var terms []session.Field
	if a != nil {
		terms = a.Service.Terms
	}
	lines = slices.Clone(lines)
	for i, l := range lines {
		if l.Name != "Label" {
			lines[i].Value = m.advise(l.Value, terms...)
		}
	}
	return lines
}
