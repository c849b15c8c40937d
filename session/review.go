package session

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/internal/wire"
)

// Review is what the user must see before saying yes.
type Review struct {
	Action   Action    `json:"action"`
	Title    string    `json:"title"`
	Sections []Section `json:"sections"`
	// Payload is what would be signed.
	Payload string `json:"payload,omitempty"`

	prompts int // in the browser
}

// Section is the part of a review about one account, or about all if it has no Account.
type Section struct {
	Account string `json:"account,omitempty"`
	Where   string `json:"where,omitempty"`
	Mainnet bool   `json:"mainnet"`
	Lines   []Line `json:"lines"`
}

// Line is one fact of a review.
type Line struct {
	Name    string `json:"name"`
	Value   string `json:"value"`
	Warning bool   `json:"warning,omitempty"`
}

func (a *account) section() Section {
	standing := a.standing()
	s := Section{Account: a.Name, Where: standing.Where(), Mainnet: standing.Mainnet}
	if a.service.Network(a.Network).URL != a.URL {
		s.add("Endpoint", wire.Redact(a.URL))
	}
	s.add("Owner", a.Owner)
	return s
}

func (s *Section) add(name string, values ...string) {
	for _, value := range values {
		if value != "" {
			s.Lines = append(s.Lines, Line{Name: name, Value: clean(value)})
		}
	}
}

func (s *Section) warn(values ...string) {
	for _, value := range values {
		s.Lines = append(s.Lines, Line{Name: "Warning", Value: clean(value), Warning: true})
	}
}

func (s *Section) addKey(name string, key *Session) {
	s.add(name, strings.TrimSpace(fmt.Sprintf("%s %s", key.ID, key.Label))+"  "+key.Key)
}

// addPlan adds all that a provider's plan says.
func (s *Section) addPlan(a *account, p Plan) {
	s.add("Powers", mapped(p.Powers, a.say)...)
	if !p.ExpiresAt.IsZero() {
		// The seconds that planning took would turn "1h" into "59m 59s".
		ends, now := cleanTime(p.ExpiresAt), time.Now()
		if left := ends.Sub(now); left > NearExpiry {
			now = ends.Add(-left.Round(time.Minute))
		}
		s.add("Expires", text.Moment(ends, now))
	}
	s.add("Effects", mapped(p.Effects, a.say)...)
	s.add("Fee", a.say(p.Fee))
	if p.Prompts > 0 && a.Browser() {
		s.add("Signs", "the wallet in your browser, in "+text.Count(p.Prompts, "prompt"))
	} else if p.Prompts > 0 && a.Signer != "" {
		s.add("Signs", "your wallet, in "+text.Count(p.Prompts, "prompt"))
	}
	s.warn(mapped(p.Warnings, a.say)...)
}

// include takes in a plan's payload and its prompts.
func (r *Review) include(a *account, p Plan) {
	if a.Browser() {
		r.prompts += p.Prompts
	}
	var out strings.Builder
	for line := range strings.Lines(p.Payload) {
		// Piece by piece, because cleaning also bounds the length.
		for piece := range slices.Chunk([]rune(strings.TrimRight(line, "\n")), 500) {
			out.WriteString(clean(string(piece)))
		}
		out.WriteByte('\n')
	}
	r.Payload += out.String()
}
