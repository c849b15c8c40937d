package ui

import (
	"errors"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/advice"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// offered returns the actions to tell the user about, which are all that this run does not refuse.
func (a *actions) offered() []action {
	if !a.env.options.ReadOnly {
		return a.all
	}
	return slices.DeleteFunc(slices.Clone(a.all), func(act action) bool { return act.needs != "" })
}

// find returns the action that a key is bound to, or nil.
func (a *actions) find(k tea.KeyMsg) *action {
	key := k.String()
	for i := range a.all {
		if a.all[i].key == key {
			return &a.all[i]
		}
	}
	return nil
}

// whyNot says why an action is unavailable with a row selected, or returns nil. row may be nil.
func (a *actions) whyNot(act *action, row *board.Row) error {
	needsAccount := act.needs != ""
	switch {
	case needsAccount && a.env.options.ReadOnly:
		return session.ErrReadOnly
	case needsAccount && len(a.env.board().Accounts) == 0:
		return errNoAccounts
	case act.usesMarks && a.changes.marksApply():
		return nil
	case act.scope == onKey && row == nil:
		return errNoSelection
	}
	if needsAccount && act.scope == onKey {
		if err := row.Standing.Can(act.needs, row.Session); err != nil {
			return err
		}
	}
	if act.check == nil {
		return nil
	}
	return act.check(row)
}

var (
	errNoAccounts  = errors.New("there are no accounts yet; press a to add a wallet")
	errAccountGone = errors.New("the account has been renamed or removed")
	errNoSelection = errors.New("no key is selected")
)

// perform does what a key is bound to, if anything. row is the selected row, and may be nil.
func (a *actions) perform(k tea.KeyMsg, row *board.Row) tea.Cmd {
	act := a.find(k)
	if act == nil {
		return nil
	}
	return a.run(act, row)
}

// run does an action, or says why it cannot.
func (a *actions) run(act *action, row *board.Row) tea.Cmd {
	if err := a.whyNot(act, row); err != nil {
		a.env.sayUnavailable(err, row)
		return nil
	}
	return act.do(row)
}

// followAdvice lets a key that a page or a result advises work right there, if it needs no
// selection. Above a form or a menu it does nothing, so that none is left open behind.
func (a *actions) followAdvice(from screen.Screen, k tea.KeyMsg) tea.Cmd {
	act := a.find(k)
	if act == nil || act.scope != anywhere || a.whyNot(act, nil) != nil {
		return nil
	}
	open := a.env.screens.All()
	switch open[len(open)-2].(type) { // from is on top, and is never the table.
	case *homeScreen, *detailScreen:
		a.env.screens.Close(from)
		return act.do(a.env.table.Selected())
	default:
		return nil
	}
}

// tableHints returns the table's help bar. The actions that are needed most come first, so
// that a narrow window keeps them.
func (a *actions) tableHints(row *board.Row) []keys.Hint {
	var first, rest []keys.Hint
	for i := range a.all {
		act := &a.all[i]
		if act.hint == "" || a.whyNot(act, row) != nil {
			continue
		}
		hint := keys.Hint{Key: act.key, Does: act.hint}
		if act.scope != onKey || act.needs == session.ActRevoke || act.needs == session.ActSpend {
			first = append(first, hint)
		} else {
			rest = append(rest, hint)
		}
	}
	return slices.Concat(first, rest, []keys.Hint{{Key: "q", Does: "quit"}, {Key: "?", Does: "help"}})
}

// keyHints returns the help bar's entries for what can be done with one key.
func (a *actions) keyHints(row *board.Row) []keys.Hint {
	var hints []keys.Hint
	for i := range a.all {
		if act := &a.all[i]; act.scope == onKey && act.hint != "" && a.whyNot(act, row) == nil {
			hints = append(hints, keys.Hint{Key: act.key, Does: act.hint})
		}
	}
	return hints
}

// afterGrant returns the actions that can put a new key to use.
func (a *actions) afterGrant(row *board.Row) []*action {
	var usable []*action
	for i := range a.all {
		if act := &a.all[i]; act.afterGrant != "" && a.whyNot(act, row) == nil {
			usable = append(usable, act)
		}
	}
	return usable
}

// openMenu lists the actions on a row and those that work anywhere, with the available ones
// first. row may be nil.
func (a *actions) openMenu(row *board.Row) tea.Cmd {
	s := a.env.openMenu("Actions", "")
	if row != nil {
		s.Title = a.env.paint.AccountTitle("Actions on "+row.Title(), row.Standing)
		a.env.retireWhenGone(s, keySubject(row))
	}
	var available, unavailable []menu.Item
	for _, act := range slices.Concat(a.offeredIn(onKey), a.offeredIn(anywhere)) {
		if act.key == menuKey {
			continue
		}
		item := menu.Item{
			Title:       style.Fit(act.key, keyColumnWidth) + act.description,
			Hotkey:      act.key,
			Unavailable: a.env.guideFor(row).Error(a.whyNot(&act, row)),
			Action:      s.closeThen(func() tea.Cmd { return a.run(&act, a.env.latest(row)) }),
		}
		if item.Unavailable == "" {
			available = append(available, item)
		} else {
			unavailable = append(unavailable, item)
		}
	}
	s.Items = slices.Concat(available, unavailable)
	return nil
}

func (a *actions) offeredIn(s scope) []action {
	return slices.DeleteFunc(slices.Clone(a.offered()), func(act action) bool { return act.scope != s })
}

// newGuide collects which key performs each command, and which field stands for each flag.
func newGuide(offered []action, protocols []session.Protocol) guide.Guide {
	g := guide.Guide{
		Routes:   map[advice.Command]guide.Route{},
		Fields:   []session.Field{{Name: "force", Title: stopTrackingTitle}, {Name: "owner-of", Title: attachTitle}},
		Settings: []session.Field{urlField, networkField, insecureField},
	}
	for _, act := range offered {
		for command, then := range act.commands {
			g.Routes[command] = guide.Route{
				Key:            act.key,
				NeedsSelection: act.scope == onKey,
				Then:           then,
				AsksForOptions: act.asksForOptions,
			}
		}
	}
	for _, protocol := range protocols {
		g.Fields = append(g.Fields, protocol.Terms...)
		g.Settings = append(g.Settings, protocol.Settings...)
	}
	return g
}
