package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// view is a snapshot of some accounts.
type view struct{ session.Snapshot }

func among(names []string, name string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}

// viewOf returns the named accounts, or all, with their keys. A key that twins share is
// shown under one of the accounts in the view.
func viewOf(m *session.Manager, accounts []string) view {
	v := view{m.Snapshot()}
	v.Accounts = slices.DeleteFunc(v.Accounts, func(s session.Standing) bool {
		return !among(accounts, s.Name) && !among(accounts, cmp.Or(s.Was, s.Name))
	})
	keys := v.Sessions[:0]
	for _, key := range v.Sessions {
		at := slices.IndexFunc(v.Accounts, func(a session.Standing) bool { return a.Name == key.Account })
		if at < 0 {
			at = slices.IndexFunc(v.Accounts, func(a session.Standing) bool { return a.Has(&key) })
		}
		if at >= 0 {
			key.Account = v.Accounts[at].Name
			keys = append(keys, key)
		}
	}
	v.Sessions = keys
	return v
}

// read refreshes the named accounts, or all, and tells of a fault in our files.
func (a *app) read(ctx context.Context, m *session.Manager, accounts []string) (view, error) {
	if err := m.Refresh(ctx, accounts...); err != nil {
		return view{}, err
	}
	v := viewOf(m, accounts)
	if v.Problem != "" {
		a.say("mayfly: %s", v.Problem)
	}
	return v, nil
}

func (v *view) standing(s *session.Session) *session.Standing {
	if i := slices.IndexFunc(v.Accounts, func(a session.Standing) bool { return a.Name == s.Account }); i >= 0 {
		return &v.Accounts[i]
	}
	return &session.Standing{} // another run has removed it meanwhile
}

func (a *app) list() *cobra.Command {
	var accounts []string
	var all bool
	cmd := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the keys that can act, most urgent first", Args: takes(0, 0)}
	a.browserFlags(cmd)
	a.accountFlag(cmd, &accounts)
	cmd.Flags().BoolVar(&all, "all", false, "also list expired and revoked keys")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
		v, err := a.read(ctx, m, accounts)
		if err != nil {
			return err
		}
		v.Sessions = slices.DeleteFunc(v.Sessions, func(s session.Session) bool { return !all && !s.State.Live() })
		if a.json {
			err = printJSON(a, encodeList(&v))
		} else {
			a.printList(&v)
		}
		a.mentionUnsettled(v.Accounts)
		a.mentionAlerts(v.Sessions)
		return cmp.Or(err, a.warnIncomplete(v.Accounts))
	})
	return a.reports(cmd)
}

func encodeList(v *view) listJSON {
	out := listJSON{Sessions: []sessionJSON{}, Accounts: []accountJSON{}}
	for _, s := range v.Sessions {
		out.Sessions = append(out.Sessions, encodeSession(&s, v.standing(&s)))
	}
	for _, s := range v.Accounts {
		out.Accounts = append(out.Accounts, encodeAccount(&s))
	}
	return out
}

const noAccounts = "No accounts yet. Run 'mayfly scan ADDRESS' to find its keys, 'mayfly' to add a wallet, or 'mayfly demo' to look around."

func (a *app) printList(v *view) {
	now := time.Now()
	var sessions, standing [][]string
	for _, s := range v.Sessions {
		secret := "-"
		if s.Local {
			secret = "here"
		}
		row := []string{
			s.ID, cmp.Or(ansi.Truncate(s.Label, 24, "…"), "-"), s.Account, v.standing(&s).Net(), text.Short(s.Key), string(s.State),
			show.Countdown(&s, now), cmp.Or(show.Usage(&s), "-"), secret, strings.Join(show.Flags(&s), "; "),
		}
		if s.Permanent {
			standing = append(standing, row)
		} else {
			sessions = append(sessions, row)
		}
	}
	header := [][]string{{"ID", "LABEL", "ACCOUNT", "NETWORK", "KEY", "STATE", "EXPIRES", "ALLOWANCE", "SECRET", "NOTES"}}
	switch {
	case len(sessions) > 0:
		printTable(a.out, append(header, sessions...))
	case len(v.Accounts) == 0:
		a.say(noAccounts)
	case !slices.ContainsFunc(v.Accounts, func(s session.Standing) bool { return !s.Complete() }):
		a.say("No live sessions on %s.", text.Count(len(v.Accounts), "account"))
	}
	if len(standing) > 0 {
		fmt.Fprintln(a.out, "\nLong-lived keys:")
		printTable(a.out, append(header, standing...))
	}
	for _, s := range v.Accounts {
		if len(s.Notes) > 0 && s.Error == "" {
			a.say("%s: %s", s.Name, strings.Join(s.Notes, "; "))
		}
	}
}

func (a *app) show() *cobra.Command {
	return a.reports(&cobra.Command{
		Use: "show SESSION", Short: "Show all that is known of one key", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs(),
		Long: "Show all that is known of one key. SESSION, here and elsewhere, is an id, a\nunique prefix of one, a label, or the key's address or public key.",
		RunE: a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
			found, err := m.Find(ctx, args[0])
			if err != nil {
				return err
			}
			if found[0].New {
				m.Acknowledge(found[0].ID)
			}
			return cmp.Or(a.printSession(m, &found[0]), a.warnIncomplete(viewOf(m, []string{found[0].Account}).Accounts))
		}),
	})
}

func (a *app) history() *cobra.Command {
	var accounts []string
	var limit int
	cmd := &cobra.Command{Use: "history", Short: "Show what was granted and revoked, newest first", Args: takes(0, 0)}
	a.accountFlag(cmd, &accounts)
	cmd.Flags().IntVar(&limit, "limit", 0, "show at most `n` events")
	cmd.RunE = a.managed(func(_ context.Context, m *session.Manager, _ []string) error {
		events, err := m.History()
		if err != nil {
			return err
		}
		names := m.WithTwins(accounts)
		events = slices.DeleteFunc(events, func(e session.Event) bool { return !among(names, e.Account) })
		if limit > 0 {
			events = events[:min(limit, len(events))]
		}
		if a.json {
			return printJSON(a, struct {
				Events []session.Event `json:"events"`
			}{array(events)})
		}
		if len(events) == 0 {
			a.say("Nothing has happened yet.")
		}
		for _, e := range events {
			item := show.Happening(&e)
			fmt.Fprintf(a.out, "%s  %s  %s\n", e.At.Format(time.RFC3339), e.Account, item.Text)
			if item.Detail != "" {
				fmt.Fprintln(a.out, "    "+item.Detail)
			}
		}
		return nil
	})
	return a.reports(cmd)
}
