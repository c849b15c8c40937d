package ui

import (
	"cmp"
	"context"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/style"
)

// keyScreens opens the forms and menus that act on one session key.
type keyScreens struct {
	*env
	changes *changes
	// lastCommand is what the user last ran with a key, which the form offers again.
	lastCommand string
}

func (k *keyScreens) openExtend(row *board.Row) tea.Cmd {
	service := row.Standing.Service
	lifetime, _ := service.Term(session.TermTTL)
	f := &form.Form{
		Title:  k.paint.AccountTitle("Extend "+row.Title(), row.Standing),
		Intro:  "The new lifetime counts from now.",
		Fields: []*form.Field{form.NewTermField(service, lifetime)},
	}
	if serviceNow := row.ServiceTime(time.Now()); row.ExpiresAt.After(serviceNow) {
		f.Intro = "It currently expires " + text.Moment(row.ExpiresAt, serviceNow) + ".\n" + f.Intro
	}
	s := k.changes.openFormForReview(f, "Extend", func(ctx context.Context, values session.Values) (*session.Change, error) {
		return k.manager.PlanExtend(ctx, row.ID, values[session.TermTTL])
	})
	k.retireWhenGone(s, keySubject(row))
	return nil
}

func (k *keyScreens) openSpend(row *board.Row) tea.Cmd {
	amount := amountField(row)
	asset := assetField(row)
	payee := payeeField(row)
	f := &form.Form{
		Title:  k.paint.AccountTitle("Spend with "+row.Title(), row.Standing),
		Intro:  "This is a real transfer, signed by the session key. A review comes first.",
		Fields: []*form.Field{form.NewField(amount, ""), form.NewField(asset, ""), form.NewField(payee, k.options.Payee)},
	}
	s := k.changes.openFormForReview(f, "Spend", func(ctx context.Context, values session.Values) (*session.Change, error) {
		// The form has checked the amount and the asset.
		payment := session.Payment{To: values[payee.Name]}
		payment.Amount, _ = input.Amount(values[amount.Name])
		payment.Asset, _ = asset.Value(values[asset.Name])
		return k.manager.PlanSpend(ctx, row.ID, payment)
	})
	k.retireWhenGone(s, keySubject(row))
	return nil
}

func amountField(row *board.Row) session.Field {
	var usage []string
	for _, allowance := range row.Allowances {
		usage = append(usage, show.Figures(allowance))
	}
	return session.Field{
		Name:     "amount",
		Title:    "Amount",
		Required: true,
		Help:     "allowance: " + cmp.Or(strings.Join(usage, ", "), row.Cap),
		Check:    checkWith(input.Amount),
	}
}

func assetField(row *board.Row) session.Field {
	mostUsed, _ := row.Fullest()
	field := session.Field{Name: "asset", Title: "Asset", Required: true, Default: mostUsed.Asset}
	for _, allowance := range row.Allowances {
		field.Choices = append(field.Choices, session.Choice{Value: allowance.Asset})
	}
	return field
}

func payeeField(row *board.Row) session.Field {
	return session.Field{
		Name:     "to",
		Title:    "To",
		Required: true,
		Help:     "the recipient's address",
		Check:    checkWith(row.Standing.Service.Identity.ParseOwner),
	}
}

// checkWith makes a field's check out of a parser.
func checkWith[T any](parse func(string) (T, error)) func(string) error {
	return func(typed string) error {
		_, err := parse(typed)
		return err
	}
}

// openPermissions asks which of a key's permissions to revoke. With none ticked, enter
// means the one under the cursor.
func (k *keyScreens) openPermissions(row *board.Row) tea.Cmd {
	if len(row.Permissions) == 0 {
		k.notice.Show(notice.Warning, "Mayfly does not know this key's permissions. To revoke the whole key, press x.")
		return nil
	}
	s := k.openMenu(k.paint.AccountTitle("Revoke which permissions of "+row.Title()+"?", row.Standing), "")
	k.retireWhenGone(s, keySubject(row))
	for _, permission := range row.Permissions {
		note := describePermission(k.paint, row.Standing.Service, permission)
		s.Items = append(s.Items, menu.Item{ID: permission.Name, Title: permission.Name, Note: note, Checkbox: true})
	}
	s.accept = s.closeThen(func() tea.Cmd {
		var names []string
		for _, item := range s.Items {
			if item.Ticked {
				names = append(names, item.ID)
			}
		}
		if len(names) == 0 {
			names = []string{s.Selected().ID}
		}
		return k.changes.revoke("Revoke permissions", []string{row.ID}, names)
	})
	return nil
}

func describePermission(paint style.Palette, service session.Protocol, permission session.Permission) string {
	term, _ := service.Term(session.TermPermission)
	meaning := ""
	for _, choice := range term.Choices {
		if choice.Value == permission.Name {
			meaning = choice.Help
		}
	}
	if permission.Destructive {
		return paint.Danger.Render(style.DestructiveSign + " " + meaning)
	}
	return paint.Dim.Render(meaning)
}

func (k *keyScreens) openRename(row *board.Row) tea.Cmd {
	f := &form.Form{
		Title:  k.paint.AccountTitle("Rename "+row.Title(), row.Standing),
		Verb:   "save",
		Fields: []*form.Field{form.NewMaskedField(session.LabelField(), row.Label, form.MaskIfSecret)},
	}
	opened := k.openForm(f, func(s *formScreen, values session.Values) tea.Cmd {
		rename := func() (session.Session, error) { return k.manager.SetLabel(k.ctx, row.ID, values[session.TermLabel]) }
		return await(s, rename, func(session.Session) tea.Cmd {
			s.close()
			return k.feed.Reload()
		})
	})
	k.retireWhenGone(opened, keySubject(row))
	return nil
}
