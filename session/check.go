package session

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// Limits are what a key must satisfy to pass a check. A zero field is not checked.
type Limits struct {
	// Permissions must all be held.
	Permissions []string
	// ExpiresWithin fails a key with less time left.
	ExpiresWithin time.Duration
	// UsedAbove fails a key that has used more than this percentage of an allowance.
	UsedAbove *decimal.Decimal
	// Probe also tries the key on the service, if that is possible and we hold its secret.
	Probe bool
}

// Exceeded returns the key's allowances whose usage is above UsedAbove.
func (l Limits) Exceeded(s *Session) []Allowance {
	if l.UsedAbove == nil {
		return nil
	}
	return lists.Filter(s.Allowances, func(allowance Allowance) bool {
		// This is used/limit > percent/100, without a division.
		return allowance.Used.Shift(2).GreaterThan(allowance.Limit.Mul(*l.UsedAbove))
	})
}

// Answer is the result of a check. The key passes if both No and Unsure are empty.
type Answer struct {
	// No lists the reasons why the key fails.
	No []string
	// Unsure lists what could not be found out.
	Unsure []string
	// Probe is what the service said when the key was tried.
	Probe string
	// Advice holds the next steps that the reasons mention.
	Advice advice.Steps `json:"-"`
}

// CheckResult sums up an Answer.
type CheckResult int

// The results of a check.
const (
	CheckPassed CheckResult = iota
	CheckFailed
	CheckUnsure
)

// Result sums up the answer. A reason to fail outweighs any doubt.
func (a Answer) Result() CheckResult {
	switch {
	case len(a.No) > 0:
		return CheckFailed
	case len(a.Unsure) > 0:
		return CheckUnsure
	default:
		return CheckPassed
	}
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

// Check says whether a session that has just been read may act within some limits.
func (m *Manager) Check(ctx context.Context, s Session, l Limits) (Answer, error) {
	a, err := m.accounts.Named(s.Account)
	if err != nil {
		return Answer{}, err
	}
	if readError := a.Standing().Error; readError != "" || s.State == Unknown {
		return Answer{Unsure: []string{cmp.Or(readError, s.Reason)}, Advice: s.Advice}, nil
	}
	if _, hasPresets := a.Provider.(PartialRevoker); hasPresets {
		l.Permissions, err = a.PermissionNames(l.Permissions)
		if err != nil {
			return Answer{}, err
		}
	}

	c := &keyCheck{account: a, key: s, limits: l, now: m.accounts.Now()}
	if !c.canAct() {
		c.fail("it is %s", s.State)
	}
	deadline := c.checkPermissions()
	if c.canAct() {
		c.checkDeadline(deadline)
		c.checkAllowances()
	}
	c.checkStillWanted()
	if l.Probe && s.Local {
		c.probe(ctx)
	}
	return c.answer, ctx.Err()
}

// keyCheck is the check of one key.
type keyCheck struct {
	account *account.Account
	key     Session
	limits  Limits
	now     time.Time
	answer  Answer
}

func (c *keyCheck) canAct() bool {
	return c.key.State == Active || c.key.State == Lingering
}

func (c *keyCheck) fail(format string, args ...any) {
	c.answer.No = append(c.answer.No, c.answer.Advice.Sprintf(format, args...))
}

func (c *keyCheck) doubt(format string, args ...any) {
	c.answer.Unsure = append(c.answer.Unsure, c.answer.Advice.Sprintf(format, args...))
}

// checkStillWanted doubts a key that can act against the user's will. That is no plain
// "no", which a script could take to mean that the key is dead.
func (c *keyCheck) checkStillWanted() {
	key := &c.key
	switch {
	case len(key.PermissionsToRevoke) > 0:
		permissions := strings.Join(key.PermissionsToRevoke, ", ")
		c.doubt("it can still use %s, although you asked to revoke that; to finish, %s", permissions, c.account.FinishingStep(key))
	case key.RevokeRequested:
		c.doubt("it can still act although you asked to revoke it; to finish, %s", c.account.FinishingStep(key))
	}
	if key.Returned && key.State.Live() {
		c.doubt("it came back after it was reported dead or cancelled; to end it, %s; to keep it, %s",
			advice.Run(advice.Revoke, key.ID), advice.Run(advice.Show, key.ID))
	}
}

// checkPermissions fails the key for each required permission that it lacks. It
// returns when the key first loses one of them, or any at all if none is required.
func (c *keyCheck) checkPermissions() (deadline time.Time) {
	if len(c.limits.Permissions) == 0 {
		return c.key.FirstDeadline(c.now)
	}
	deadline = c.key.Deadline()
	for _, name := range c.limits.Permissions {
		giving := state.PermissionsGiving(&c.key, name, c.account.Service.Includes, c.now)
		if len(giving) == 0 {
			c.fail("it lacks the permission %s", input.Quoted(name))
			continue
		}
		ends := lastExpiry(giving)
		if !ends.IsZero() && (deadline.IsZero() || ends.Before(deadline)) {
			deadline = ends
		}
	}
	return deadline
}

// lastExpiry returns when the last of some permissions ends. It is zero if one never does.
func lastExpiry(permissions []Permission) (last time.Time) {
	for _, permission := range permissions {
		if permission.ExpiresAt.IsZero() {
			return time.Time{}
		}
		if permission.ExpiresAt.After(last) {
			last = permission.ExpiresAt
		}
	}
	return last
}

func (c *keyCheck) checkDeadline(deadline time.Time) {
	left := deadline.Sub(c.key.ServiceTime(c.now))
	if c.limits.ExpiresWithin <= 0 || deadline.IsZero() || left >= c.limits.ExpiresWithin {
		return
	}
	switch {
	case left < 0:
		c.fail("its expiry or reminder passed %s ago", text.Span(left))
	case !deadline.Equal(c.key.Deadline()):
		c.fail("it loses a permission in %s", text.Span(left))
	case c.key.ExpiresAt.IsZero():
		c.fail("its reminder is due in %s", text.Span(left))
	default:
		c.fail("it expires in %s", text.Span(left))
	}
}

func (c *keyCheck) checkAllowances() {
	if c.limits.UsedAbove == nil {
		return
	}
	for _, allowance := range c.limits.Exceeded(&c.key) {
		c.fail("it has used %s of %s %s", allowance.Used, allowance.Limit, allowance.Asset)
	}
	for _, allowance := range c.key.Allowances {
		if allowance.Remainder {
			c.doubt("it has %s %s left, but how much it has used is not known", allowance.Limit, allowance.Asset)
		}
	}
}

// probe uses the key on the service, and compares the result with the listing.
func (c *keyCheck) probe(ctx context.Context) {
	prober, ok := c.account.Provider.(Prober)
	if !ok {
		return
	}
	accepted, err := c.tryKey(ctx, prober)
	switch {
	case err != nil:
		if c.canAct() {
			c.doubt("the key could not be tried: %s", c.account.RedactErr(err))
		}
	case c.canAct() && !accepted:
		c.fail("it was refused when tried")
	case !c.canAct() && accepted:
		c.answer.No = nil // A key that still works must not be reported as dead.
		c.doubt("it is listed as %s, yet was still accepted when tried; check again shortly", c.key.State)
	}
}

func (c *keyCheck) tryKey(ctx context.Context, prober Prober) (accepted bool, err error) {
	secret, err := c.account.SessionSecret(ctx, c.key.Key)
	if err != nil {
		return false, err
	}
	accepted, detail, err := prober.Probe(ctx, c.key, secret)
	c.answer.Probe = c.account.Redact(detail)
	return accepted, err
}
