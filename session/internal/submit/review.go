package submit

import (
	"context"
	"slices"
	"strings"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// Describe adds the submission to a review. For an operation that an earlier run
// signed, it repeats what that run's review said.
func (s *Submission) Describe(draft *report.Draft, section *report.SectionDraft) {
	if s.Journalled {
		section.Add("Signed", text.Moment(s.Op.SignedAt, s.Account.Registry.Now()))
		section.Add("Terms", s.Op.Summary)
		section.Advice.Add(s.Op.EffectsAdvice...)
		section.Add("Approved", s.Op.Effects...)
		if !s.Op.Expires.IsZero() {
			section.Add("Expires", text.Moment(s.Op.Expires, s.Account.ServiceNow()))
		}
	}
	switch {
	case !s.Resumed:
		s.Account.DescribePlan(section, s.Plan)
		s.Account.IncludePlan(draft, s.Plan)
		s.warnOfOtherPayments(section)
		for _, stale := range s.supersedes {
			section.Warn("Replaces an earlier attempt: " + s.Account.Title(stale) + " was signed " +
				text.Moment(stale.SignedAt, s.Account.Registry.Now()) + " and is out of date. Mayfly never sends it again, and lists it until it cannot land.")
		}
	case s.Op.MayHavePaid():
		section.Warn("Perhaps already paid: the service cannot tell whether an identical earlier command went through. Nothing is paid now.")
	case s.IsOldPayment():
		section.Warn("Already paid: an identical earlier command paid, but ended before it could report that. Nothing is paid now.")
	case s.Op.IsOpen():
		section.Warn("Already submitted: an earlier run did not finish. This resends the same signed request, so nothing happens twice.")
	default:
		section.Warn("Already carried out: an earlier run ended before it could report that. Nothing is sent now.")
	}
}

func (s *Submission) warnOfOtherPayments(section *report.SectionDraft) {
	if !s.Op.Pays {
		return
	}
	for _, other := range s.Account.UnsettledOperations() {
		if other.Pays && other.ID != s.Op.ID {
			section.Warn("Another payment is unsettled: " + s.Account.Title(other) + " could still land and pay too.")
		}
	}
}

// withBrowserPurpose tells the signing page what to show beside the wallet's dialog.
func (s *Submission) withBrowserPurpose(ctx context.Context) context.Context {
	paidInBrowser := s.FeePayer != nil && s.FeePayer.Browser()
	if !s.Account.Browser() && !paidInBrowser {
		return ctx
	}
	keys := s.keysToShow()
	purpose := prompt.Purpose{Title: s.purposeTitle(len(keys)), Facts: slices.Clone(s.Op.Effects)}
	for _, key := range keys {
		purpose.Keys = append(purpose.Keys, prompt.Key{Address: key.Key, Label: text.Clean(key.Label)})
	}
	if !s.Op.Expires.IsZero() {
		expiry := "Expires at " + s.Op.Expires.UTC().Format("15:04 UTC, 2 January 2006")
		purpose.Facts = slices.Insert(purpose.Facts, 0, expiry)
	}
	if s.Plan.Fee != "" && !s.Plan.Free {
		purpose.Facts = append(purpose.Facts, "Fee: "+s.Account.Redact(s.Plan.Fee))
	}
	prompt.TallyOf(ctx).Expect(s.Plan.Prompts)
	return prompt.For(ctx, purpose)
}

func (s *Submission) keysToShow() []provider.Session {
	if s.Keys != nil {
		return s.Keys
	}
	var keys []provider.Session
	for _, id := range s.Op.Targets {
		key, _ := s.Account.Registry.Session(id)
		keys = append(keys, key)
	}
	return keys
}

// purposeTitle returns a heading such as "Revoke 3 keys".
func (s *Submission) purposeTitle(keyCount int) string {
	action := string(s.Op.Action)
	verb := strings.ToUpper(action[:1]) + action[1:]
	switch {
	case len(s.Op.Permissions) > 0:
		return verb + " " + strings.Join(s.Op.Permissions, ", ")
	case s.Op.Action == provider.ActResetRewards:
		return "Send your staking rewards to you again"
	case s.Op.Action == provider.ActSettle:
		return verb + " a key's usage"
	case keyCount == 1:
		return verb + " a key"
	case keyCount > 1:
		return verb + " " + text.Count(keyCount, "key")
	case s.Op.Action == provider.ActCancel:
		return verb + " " + s.Op.Summary
	}
	return verb + " the account"
}
