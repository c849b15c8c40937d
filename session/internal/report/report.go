// Package report holds what the user is shown around a change: the Review before
// it, its Progress, and the Report after it. Package session exports these types
// under the same names.
package report

import (
	"cmp"
	"slices"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Progress is the latest stage of one part of a change.
type Progress struct {
	// Subject names the part. It is the same in every update about that part.
	Subject string
	Stage   string
	Done    bool
	Failed  bool
}

// Report is the result of a change, as the services confirmed it afterwards.
type Report struct {
	Summary string
	// Alarms are for the user to see before anything else.
	Alarms []string
	// Session is the key that was granted or changed, if there is one. A resend
	// sets it only for a grant.
	Session *provider.Session
	// Dead, Alive and Unchecked are the verdicts of a revocation: confirmed unable
	// to act, still able to act, and not known.
	Dead, Alive, Unchecked []Verdict
	Receipts               []provider.Receipt
	Notes                  []string
	// LeftBehind says what a revoked key may have changed that revoking does not undo.
	LeftBehind []string
	// Funded lists dead keys that still hold coins, which can be swept.
	Funded []provider.Session
	// Advice holds the next steps that the report's texts mention.
	Advice advice.Steps `json:"-"`
}

// Finished reports whether nothing that should be dead may still act.
func (r *Report) Finished() bool {
	return len(r.Alive) == 0 && len(r.Unchecked) == 0 && len(r.Alarms) == 0
}

// Merge adds the verdicts, receipts and notes of part to r.
func Merge(r *Report, part Report) {
	r.Dead = append(r.Dead, part.Dead...)
	r.Alive = append(r.Alive, part.Alive...)
	r.Unchecked = append(r.Unchecked, part.Unchecked...)
	r.Receipts = append(r.Receipts, part.Receipts...)
	r.LeftBehind = append(r.LeftBehind, part.LeftBehind...)
	r.Funded = append(r.Funded, part.Funded...)
	r.Advice.Add(part.Advice...)
	r.Session = cmp.Or(r.Session, part.Session)
	for _, note := range part.Notes {
		if !slices.Contains(r.Notes, note) {
			r.Notes = append(r.Notes, note)
		}
	}
}

// Verdict is a revocation's finding about one key, or about a whole account if it
// has no ID.
type Verdict struct {
	Account string         `json:"account"`
	ID      string         `json:"id,omitempty"`
	Key     string         `json:"key,omitempty"`
	Label   string         `json:"label,omitempty"`
	State   provider.State `json:"state,omitempty"`
	Reason  string         `json:"reason,omitempty"`
	// Found lists where a leak had the key's secret, as FILE:LINE. It is a
	// pointer, so that verdicts can be compared with ==.
	Found *[]string `json:"found,omitempty"`
}

// VerdictOn returns a verdict about a key.
func VerdictOn(s *provider.Session, reason string) Verdict {
	return Verdict{Account: s.Account, ID: s.ID, Key: s.Key, Label: s.Label, State: s.State, Reason: reason}
}

// Title names what the verdict is about.
func (v Verdict) Title() string {
	if v.ID == "" {
		return v.Account
	}
	s := provider.Session{ID: v.ID, Key: v.Key, Label: v.Label}
	return v.Account + ": " + s.Title()
}
