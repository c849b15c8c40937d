package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/session"
)

// thresholds are the flags that check and watch share.
type thresholds struct{ expiresWithin, usedAbove string }

func (t *thresholds) flags(cmd *cobra.Command, verb string) {
	cmd.Flags().StringVar(&t.expiresWithin, "expires-within", t.expiresWithin, verb+" a key with less than this `duration` left")
	cmd.Flags().StringVar(&t.usedAbove, "used-above", t.usedAbove, verb+" a key that has used more than this `percent` of an allowance")
}

func (t *thresholds) limits() (l session.Limits, err error) {
	if t.expiresWithin != "" {
		if l.ExpiresWithin, err = input.Duration(t.expiresWithin, time.Now()); err != nil {
			return l, &session.InputError{Field: "expires-within", Err: err}
		}
	}
	if t.usedAbove != "" {
		var percent decimal.Decimal
		if percent, err = input.Amount(strings.TrimSuffix(t.usedAbove, "%")); err != nil {
			return l, &session.InputError{Field: "used-above", Err: err}
		}
		l.UsedAbove = &percent
	}
	return l, nil
}

type answerJSON struct {
	sessionJSON
	OK     bool     `json:"ok"`
	No     []string `json:"no"`
	Unsure []string `json:"unsure"`
	Probe  *string  `json:"probe"`
}

type checkJSON struct {
	OK       bool          `json:"ok"`
	Sessions []answerJSON  `json:"sessions"`
	Accounts []accountJSON `json:"accounts"`
}

func (a *app) check() *cobra.Command {
	var t thresholds
	var accounts, permissions []string
	cmd := &cobra.Command{
		Use: "check [SESSION]", Short: "Ask whether a key may act, for scripts and cron", Args: takes(0, 1), ValidArgsFunction: a.sessionIDs(),
		Long: `Ask the service whether a key may act, and apply the thresholds. With no SESSION,
check every live one. Exit status: 0 yes, 4 no, 3 could not tell.`,
	}
	t.flags(cmd, "fail")
	a.accountFlag(cmd, &accounts)
	cmd.Flags().StringArrayVar(&permissions, "permission", nil, "fail a key that lacks this `permission`; repeat for more")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		limits, err := t.limits()
		if err != nil {
			return err
		}
		limits.Probe = len(args) > 0
		v, err := a.toCheck(ctx, m, args, accounts)
		if err != nil {
			return err
		}
		out := checkJSON{Sessions: []answerJSON{}, Accounts: encodeList(&v).Accounts}
		var no, unsure error
		for _, s := range v.Sessions {
			limits.Permissions = splitPermissions(permissions, &s)
			answer, err := m.Check(ctx, s, limits)
			if err != nil {
				return err
			}
			verdict := "ok"
			if len(answer.No) > 0 {
				verdict, no = "no", exitStatus(exitNo)
			} else if len(answer.Unsure) > 0 {
				verdict, unsure = "unsure", exitStatus(exitIncomplete)
			}
			out.Sessions = append(out.Sessions, answerJSON{encodeSession(&s, v.standing(&s)), verdict == "ok", array(answer.No), array(answer.Unsure), orNull(answer.Probe)})
			if !a.json {
				fmt.Fprintf(a.out, "%-6s  %s: %s: %s\n", verdict, s.Account, s.Title(), answer.Explain(&s))
			}
		}
		if len(args) == 0 {
			unsure = cmp.Or(a.warnIncomplete(v.Accounts), unsure)
		}
		if out.OK = no == nil && unsure == nil; a.json {
			err = printJSON(a, out)
		} else if out.OK && len(v.Sessions) == 0 {
			a.say("No live sessions to check.")
		}
		return cmp.Or(err, no, unsure)
	})
	return a.reports(cmd)
}

// splitPermissions splits each flag value into names, unless it is itself the name of
// one of the key's permissions. Some services have names with spaces.
func splitPermissions(values []string, key *session.Session) []string {
	var names []string
	for _, value := range values {
		isOneName := slices.ContainsFunc(key.Permissions, func(p session.Permission) bool { return strings.EqualFold(p.Name, value) })
		if isOneName {
			names = append(names, value)
		} else {
			names = append(names, input.Words(value)...)
		}
	}
	return names
}

func (a *app) toCheck(ctx context.Context, m *session.Manager, names, accounts []string) (view, error) {
	if len(names) == 0 {
		v, err := a.read(ctx, m, accounts)
		if err == nil && len(v.Accounts) == 0 {
			err = fmt.Errorf("%w: there are no accounts, so nothing was checked", session.ErrIncomplete)
		}
		v.Sessions = slices.DeleteFunc(v.Sessions, func(s session.Session) bool { return !s.State.Live() || s.Permanent })
		return v, err
	}
	found, err := m.Find(ctx, names...)
	if err != nil {
		return view{}, err
	}
	v := viewOf(m, []string{found[0].Account})
	v.Sessions = found
	return v, nil
}
