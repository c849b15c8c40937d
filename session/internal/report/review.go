package report

import (
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// Review is what the user must see before confirming a change.
type Review struct {
	Action   provider.Action `json:"action"`
	Title    string          `json:"title"`
	Sections []Section       `json:"sections"`
	// Payload is what would be signed.
	Payload string `json:"payload,omitempty"`
	// Advice holds the next steps that the sections mention.
	Advice advice.Steps `json:"-"`
}

// Section is the part of a review about one account. A section with no Account is
// about the change as a whole.
type Section struct {
	Account string `json:"account,omitempty"`
	// Where names the service and network.
	Where   string `json:"where,omitempty"`
	Mainnet bool   `json:"mainnet"`
	Lines   []Line `json:"lines"`
}

// Line is one fact of a review.
type Line struct {
	Name    string `json:"name"`
	Value   string `json:"value"`
	Warning bool   `json:"warning,omitempty"`
	// Kind identifies the lines that a front end treats specially.
	Kind LineKind `json:"-"`
}

// LineKind says which fact a Line gives, whatever its Name reads.
type LineKind int

// The kinds of line.
const (
	LineOther LineKind = iota
	LineKey
	LineLabel
	LineExpiry
	LinePermissions
)

// Draft is a Review that is being put together.
type Draft struct {
	Sections []*SectionDraft
	// BrowserPrompts counts the dialogs that the user's browser wallet will show.
	BrowserPrompts int

	payload string
}

// NewDraft starts a review with some sections.
func NewDraft(sections ...*SectionDraft) *Draft {
	return &Draft{Sections: sections}
}

// AddPayload appends an unsigned payload, made safe for a terminal.
func (d *Draft) AddPayload(payload string) {
	// text.Clean also truncates, so a long line is cleaned in pieces.
	const pieceLength = 500
	var cleaned strings.Builder
	for line := range strings.Lines(payload) {
		for piece := range slices.Chunk([]rune(strings.TrimRight(line, "\n")), pieceLength) {
			cleaned.WriteString(text.Clean(string(piece)))
		}
		cleaned.WriteByte('\n')
	}
	d.payload += cleaned.String()
}

// Review returns the finished review.
func (d *Draft) Review(action provider.Action, title string) Review {
	review := Review{Action: action, Title: title, Payload: d.payload}
	for _, section := range d.Sections {
		review.Sections = append(review.Sections, section.Section)
		review.Advice.Add(section.Advice...)
	}
	return review
}

// SectionDraft is a Section that is being put together. Its methods make their
// text safe for a terminal.
type SectionDraft struct {
	Section
	// Advice holds the next steps that the lines mention.
	Advice advice.Steps
}

// Add adds a line for each value that is not empty.
func (s *SectionDraft) Add(name string, values ...string) {
	s.AddKind(LineOther, name, values...)
}

// AddKind is Add for lines that a front end treats specially.
func (s *SectionDraft) AddKind(kind LineKind, name string, values ...string) {
	for _, value := range values {
		if value != "" {
			s.Lines = append(s.Lines, Line{Kind: kind, Name: name, Value: text.Clean(value)})
		}
	}
}

// AddKey adds a line that identifies a key.
func (s *SectionDraft) AddKey(name string, key *provider.Session) {
	s.AddKind(LineKey, name, strings.TrimSpace(key.ID+" "+key.Label)+"  "+key.Key)
}

// Warn adds a warning line for each value.
func (s *SectionDraft) Warn(values ...string) {
	for _, value := range values {
		s.Lines = append(s.Lines, Line{Name: "Warning", Value: text.Clean(value), Warning: true})
	}
}

// Warnf adds a formatted warning, and records the next steps among its arguments.
func (s *SectionDraft) Warnf(format string, args ...any) {
	s.Warn(s.Advice.Sprintf(format, args...))
}

// HasWarning reports whether any line is a warning.
func (s *SectionDraft) HasWarning() bool {
	return slices.ContainsFunc(s.Lines, func(line Line) bool { return line.Warning })
}
