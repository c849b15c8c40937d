package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

// Limits are what a key must stay within to pass a check. A zero one is off.
type Limits struct {
	Permissions   []string
	ExpiresWithin time.Duration
	// UsedAbove is a percentage.
	UsedAbove *decimal.Decimal
	// Probe also tries the key on the service, where it can and we hold the secret.
	Probe bool
}

// Exceeded returns the key's allowances that are used above the limit.
func (l Limits) Exceeded(s *Session) []Allowance {
	return slices.DeleteFunc(slices.Clone(s.Allowances), func(a Allowance) bool {
		return l.UsedAbove == nil || !a.Used.Shift(2).GreaterThan(a.Limit.Mul(*l.UsedAbove))
	})
}

// Answer says whether a key may act. With neither No nor Unsure, it may.
type Answer struct {
	// No lists the reasons against; Unsure, what could not be found out.
	No, Unsure []string
	// Probe is what the service said when the key was tried.
	Probe string
}

// Explain gives the answer's reasons in one line.
func (a Answer) Explain(s *Session) string {
	reasons := slices.Concat(a.No, a.Unsure)
	if len(reasons) == 0 {
		reasons = []string{"it is " + string(s.State)}
	}
	if a.Probe != "" {
		reasons = append(reasons, a.Probe)
	}
	return strings.Join(reasons, "; ")
}

// Check judges a session that has just been read.
func (m *Manager) Check(ctx context.Context, s Session, l Limits) (Answer, error) {
	a, err := m.account(s.Account)
	if err != nil {
		return Answer{}, err
	}
	var answer Answer
	no := func(format string, args ...any) { answer.No = append(answer.No, fmt.Sprintf(format, args...)) }
	if failure := a.standing().Error; s.State == Unknown || failure != "" {
		return Answer{Unsure: []string{cmp.Or(failure, s.Reason)}}, nil
	}
	acts := s.State == Active || s.State == Lingering
	if !acts {
		no("it is %s", s.State)
	}
	wanted := l.Permissions
	if _, ok := a.provider.(PartialRevoker); ok {
		if wanted, err = permissionNames(a, wanted); err != nil {
			return Answer{}, err
		}
	}
	now, deadline := time.Now(), s.Deadline()
	if len(wanted) == 0 {
		deadline = s.FirstDeadline(now)
	}
	for _, name := range wanted {
		at := slices.IndexFunc(s.Permissions, func(p Permission) bool {
			return strings.EqualFold(p.Name, name) && (p.ExpiresAt.IsZero() || p.ExpiresAt.After(now) || s.State == Lingering)
		})
		if at < 0 {
			no("it lacks the permission %s", input.Quoted(name))
		} else if ends := s.Permissions[at].ExpiresAt; !ends.IsZero() && (deadline.IsZero() || ends.Before(deadline)) {
			deadline = ends
		}
	}
	if left := deadline.Sub(now); acts && l.ExpiresWithin > 0 && !deadline.IsZero() && left < l.ExpiresWithin {
		switch {
		case left < 0:
			no("its deadline passed %s ago", text.Span(left))
		case !deadline.Equal(s.Deadline()):
			no("it loses a permission in %s", text.Span(left))
		default:
			no("its deadline is in %s", text.Span(left))
		}
	}
	for _, al := range l.Exceeded(&s) {
		if acts {
			no("it has used %s of %s %s", al.Used, al.Limit, al.Asset)
		}
	}
	for _, al := range s.Allowances {
		if acts && al.Remainder && l.UsedAbove != nil {
			answer.Unsure = append(answer.Unsure, fmt.Sprintf("it has %s %s left, but how much it has used is not known", al.Limit, al.Asset))
		}
	}
	if l.Probe && s.Local {
		probe(ctx, a, s, acts, &answer)
	}
	return answer, ctx.Err()
}

func probe(ctx context.Context, a *account, s Session, acts bool, answer *Answer) {
	prober, ok := a.provider.(Prober)
	if !ok {
		return
	}
	accepted := false
	secret, err := a.env.Secret(ctx, s.Key)
	if err == nil {
		accepted, answer.Probe, err = prober.Probe(ctx, s, secret)
		answer.Probe = a.say(answer.Probe)
	}
	switch {
	case err != nil && acts:
		answer.Unsure = append(answer.Unsure, "the key could not be tried: "+a.say(err.Error()))
	case err != nil:
	case acts && !accepted:
		answer.No = append(answer.No, "it was refused when tried")
	case !acts && accepted:
		answer.No, answer.Unsure = nil, []string{fmt.Sprintf("it is listed as %s, yet was still accepted when tried; check again shortly", s.State)}
	}
}
