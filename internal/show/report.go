package show

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session"
)

// Tone says whether a part of a report is good or bad news.
type Tone int

// The tones.
const (
	Plain Tone = iota
	Good
	Bad
	Doubt
)

// Part is a heading of a report, with its items.
type Part struct {
	Heading string
	Tone    Tone
	Items   []Item
}

// Item is one line of a Part, and an optional second line that explains it.
type Item struct {
	Text   string
	Detail string
	// Next is a step that Text mentions, besides those in the report's Advice.
	Next advice.Step
}

// Parts arranges what follows a report's summary. What needs action comes first, and
// empty parts are left out.
func Parts(r *session.Report) []Part {
	parts := []Part{
		{Heading: "Act now", Tone: Bad, Items: textItems(r.Alarms)},
		{Heading: "Still able to act", Tone: Bad, Items: explainedVerdictItems(r.Alive)},
		{Heading: "Could not be checked", Tone: Doubt, Items: explainedVerdictItems(r.Unchecked)},
		{Heading: "Not undone by revoking", Tone: Doubt, Items: textItems(r.LeftBehind)},
		{Heading: "Funds left on dead keys", Tone: Doubt, Items: fundItems(r.Funded)},
		{Heading: "Confirmed dead", Tone: Good, Items: verdictItems(r.Dead)},
		{Heading: "Notes", Tone: Plain, Items: textItems(r.Notes)},
		{Heading: "Receipts", Tone: Plain, Items: receiptItems(r.Receipts)},
	}
	return slices.DeleteFunc(parts, func(p Part) bool { return len(p.Items) == 0 })
}

// DescribeFunds says that a key holds funds, and how to get them back.
func DescribeFunds(key *session.Session) string {
	return fundItem(key).Text
}

func fundItem(key *session.Session) Item {
	sweep := advice.Run(advice.Sweep, key.ID)
	return Item{
		Text: fmt.Sprintf("%s holds %s; to return that to the owner, %s.", key.Title(), key.Funds, sweep),
		Next: sweep,
	}
}

func fundItems(keys []session.Session) []Item {
	var items []Item
	for i := range keys {
		items = append(items, fundItem(&keys[i]))
	}
	return items
}

func textItems(texts []string) []Item {
	var items []Item
	for _, text := range texts {
		items = append(items, Item{Text: text})
	}
	return items
}

// receiptItems lists each transaction once, although several keys may share it.
func receiptItems(receipts []session.Receipt) []Item {
	var items []Item
	for _, receipt := range receipts {
		item := Item{Text: receiptName(receipt), Detail: receipt.Failure}
		if item.Text != "" && !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

func receiptName(receipt session.Receipt) string {
	return cmp.Or(receipt.Link, receipt.ID)
}

func verdictItems(verdicts []session.Verdict) []Item {
	var items []Item
	for _, verdict := range verdicts {
		line := verdict.Title()
		if verdict.State == session.Expired {
			line += ", expired"
		}
		if verdict.Found != nil {
			line += ", found in " + listLocations(*verdict.Found)
		}
		items = append(items, Item{Text: line})
	}
	return items
}

// explainedVerdictItems also gives the reasons. A reason that consecutive keys share
// appears once, after the last of them.
func explainedVerdictItems(verdicts []session.Verdict) []Item {
	items := verdictItems(verdicts)
	for i, verdict := range verdicts {
		sharedWithNext := i+1 < len(verdicts) && verdicts[i+1].Reason == verdict.Reason
		if !sharedWithNext {
			items[i].Detail = verdict.Reason
		}
	}
	return items
}

func listLocations(locations []string) string {
	const most = 5
	if len(locations) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(locations[:most], ", "), len(locations)-most)
	}
	return strings.Join(locations, ", ")
}

// DescribeEvent describes an event of the history, without its time and account.
func DescribeEvent(event *session.Event) Item {
	line := event.What
	if event.Failure != "" {
		line += " FAILED"
	}
	if event.ID != "" {
		key := session.Session{ID: event.ID, Key: event.Key, Label: event.Label}
		line += " " + key.Title()
	}
	if event.Detail != "" {
		line += ": " + event.Detail
	}

	var receipts []string
	for _, receipt := range event.Receipts {
		if name := receiptName(receipt); name != "" {
			receipts = append(receipts, name)
		}
	}
	detail := event.Failure
	if len(receipts) > 0 {
		detail = strings.TrimSpace(detail + "  Receipts: " + strings.Join(receipts, "  "))
	}
	return Item{Text: line, Detail: detail}
}
