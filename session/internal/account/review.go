package account

import (
	"time"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// NewSection starts the account's section of a review, with its network and owner.
func (a *Account) NewSection() *report.SectionDraft {
	standing := a.Standing()
	section := &report.SectionDraft{Section: report.Section{Account: a.Name, Where: standing.Where(), Mainnet: standing.Mainnet}}
	section.Advice = standing.Advice
	customEndpoint := a.Service.Network(a.Network).URL != a.URL
	if customEndpoint {
		section.Add("Endpoint", wire.Redact(a.URL))
	}
	section.Add("Owner", a.Owner)
	return section
}

// DescribePlan adds everything that a provider's plan says to a section.
func (a *Account) DescribePlan(section *report.SectionDraft, plan provider.Plan) {
	section.Advice.Add(plan.Advice...)
	section.Add("Powers", a.RedactAll(plan.Powers)...)
	if !plan.ExpiresAt.IsZero() {
		section.Add("Expires", describeExpiry(ClampTime(plan.ExpiresAt), a.ServiceNow()))
	}
	section.Add("Effects", a.RedactAll(plan.Effects)...)
	section.Add("Fee", a.Redact(plan.Fee))
	if plan.Prompts > 0 && a.Signer != "" {
		wallet := "your wallet"
		if a.Browser() {
			wallet = "the wallet in your browser"
		}
		section.Add("Signs", wallet+", in "+text.Count(plan.Prompts, "prompt"))
	}
	section.Warn(a.RedactAll(plan.Warnings)...)
}

// DescribeAsFeePayer adds a line that names the account as the one that pays.
func (a *Account) DescribeAsFeePayer(section *report.SectionDraft) {
	section.Add("Paid by", a.Name+", whose owner is "+a.Owner)
}

// describeExpiry rounds a long lifetime to minutes, so that the seconds which
// planning took do not turn "1h" into "59m 59s".
func describeExpiry(expiry, now time.Time) string {
	if left := expiry.Sub(now); left > provider.NearExpiry {
		now = expiry.Add(-left.Round(time.Minute))
	}
	return text.Moment(expiry, now)
}

// IncludePlan adds a plan's payload and its browser prompts to a review.
func (a *Account) IncludePlan(draft *report.Draft, plan provider.Plan) {
	draft.AddPayload(plan.Payload)
	if a.Browser() {
		draft.BrowserPrompts += plan.Prompts
	}
}
