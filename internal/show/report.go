package show

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mayfly/session"
)

// Tone says how a part of a report should look.
type Tone int

// The tones.
const (
	Plain Tone = iota
	Good
	Bad
	Doubt
)

// Part is a heading with its items. An item may have a second line.
type Part struct {
	Heading string
	Tone    Tone
	Items   []Item
}

// Item is one line of a Part, and its explanation.
type Item struct{ Text, Detail string }

// Parts arranges a report below its summary, what needs action first.
func Parts(r *session.Report) []Part {
	var funded, receipts []Item
	for _, s := range r.Funded {
		funded = append(funded, Item{Text: Sweepable(&s)})
	}
	for _, receipt := range r.Receipts {
		if item := (Item{cmp.Or(receipt.Link, receipt.ID), receipt.Failure}); item.Text != "" && !slices.Contains(receipts, item) {
			receipts = append(receipts, item)
		}
	}
	parts := []Part{
		{"Act now", Bad, items(r.Alarms)},
		{"Still able to act", Bad, verdicts(r.Alive, true)},
		{"Could not be checked", Doubt, verdicts(r.Unchecked, true)},
		{"Funds left on dead keys", Doubt, funded},
		{"Confirmed dead", Good, verdicts(r.Dead, false)},
		{"Notes", Plain, items(r.Notes)},
		{"Receipts", Plain, receipts},
	}
	return slices.DeleteFunc(parts, func(p Part) bool { return len(p.Items) == 0 })
}

// Sweepable offers to return a key's funds.
func Sweepable(s *session.Session) string {
	return fmt.Sprintf("%s holds %s; 'mayfly sweep %s' returns it.", s.Title(), s.Funds, s.ID)
}

func items(texts []string) (list []Item) {
	for _, t := range texts {
		list = append(list, Item{Text: t})
	}
	return list
}

// verdicts gives a reason that a run of keys share once, after the last of them.
func verdicts(list []session.Verdict, explained bool) (out []Item) {
	for i, v := range list {
		item := Item{Text: v.Title()}
		if v.State == session.Expired {
			item.Text += ", expired"
		}
		if v.Found != nil {
			item.Text += ", found in " + places(*v.Found)
		}
		if explained && (i == len(list)-1 || list[i+1].Reason != v.Reason) {
			item.Detail = v.Reason
		}
		out = append(out, item)
	}
	return out
}

func places(all []string) string {
	const most = 5
	if len(all) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(all[:most], ", "), len(all)-most)
	}
	return strings.Join(all, ", ")
}

// Happening words an event, without its time and account.
func Happening(e *session.Event) Item {
	s := session.Session{ID: e.ID, Key: e.Key, Label: e.Label}
	what := e.What
	if e.Failure != "" {
		what += " FAILED"
	}
	if e.ID != "" {
		what += " " + s.Title()
	}
	if e.Detail != "" {
		what += ": " + e.Detail
	}
	var receipts []string
	for _, r := range e.Receipts {
		if receipt := cmp.Or(r.Link, r.ID); receipt != "" {
			receipts = append(receipts, receipt)
		}
	}
	if len(receipts) == 0 {
		return Item{what, e.Failure}
	}
	return Item{what, strings.TrimSpace(e.Failure + "  Receipts: " + strings.Join(receipts, "  "))}
}
