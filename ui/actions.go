package ui

import (
	"errors"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

// scope says what an action works on, and where the key reference lists it.
type scope int

const (
	onAll scope = iota
	onKey
	onTable
)

// action is one binding. The help bar, the menu and the key reference are all
// made from these.
type action struct {
	key   string
	scope scope
	// short is for the help bar, which leaves out an action that has none.
	short, long string
	// next, if set, offers it under that name once a key is granted.
	next string
	// commands are those that do the same, each with any flag that it covers.
	commands []string
	// signs names what the account must be able to do; --read-only removes these.
	signs session.Action
	// unless gives any further reason why it is unavailable.
	unless func(*model, *row) error
	do     func(*model, *row) tea.Cmd
}

func anywhere(do func(*model) tea.Cmd) func(*model, *row) tea.Cmd {
	return func(m *model, _ *row) tea.Cmd { return do(m) }
}

func allActions() []action {
	return []action{
		{key: "n", short: "grant", long: "grant a new key", commands: []string{"grant"}, signs: session.ActGrant, do: anywhere((*model).openGrant)},
		{key: "x", scope: onKey, short: "revoke", long: "revoke it, or the marked keys", commands: []string{"revoke"}, signs: session.ActRevoke, do: (*model).revoke},
		{key: "X", short: "revoke all", long: "revoke everything, everywhere", commands: []string{"revoke --all"}, signs: session.ActRevoke, do: anywhere(func(m *model) tea.Cmd { return m.revokeAll(nil, false) })},
		{key: "L", long: "revoke keys that have leaked", commands: []string{"revoke --key-file"}, signs: session.ActRevoke, do: anywhere((*model).openLeak)},
		{key: "s", scope: onKey, short: "spend", long: "spend with it", commands: []string{"spend"}, signs: session.ActSpend, do: (*model).openSpend},
		{key: "enter", scope: onKey, long: "show it in full; clears NEW", commands: []string{"show"}, do: (*model).openDetail},
		{key: "p", scope: onKey, long: "revoke some of its permissions", commands: []string{"revoke --permission"}, signs: session.ActRevoke, unless: wholeKeysOnly, do: (*model).openPermissions},
		{key: "e", scope: onKey, short: "extend", long: "extend it", commands: []string{"extend", "extend --ttl"}, signs: session.ActExtend, do: (*model).openExtend},
		{key: "o", scope: onKey, short: "rotate", long: "rotate: a new key, same terms", commands: []string{"rotate"}, signs: session.ActRotate, do: (*model).rotate},
		{key: "w", scope: onKey, short: "sweep", long: "sweep its coins to the owner", commands: []string{"sweep"}, signs: session.ActSweep, do: func(m *model, r *row) tea.Cmd { return m.sweep(r.ID) }},
		{key: "t", scope: onKey, short: "settle", long: "settle its writes", commands: []string{"settle"}, signs: session.ActSettle, do: (*model).settle},
		{key: "v", scope: onKey, short: "check", long: "ask the service if it may act", commands: []string{"check"}, do: (*model).openCheck},
		{key: "!", scope: onKey, short: "run", long: "run a program with it", next: "run a program", commands: []string{"exec"}, unless: cannotRun, do: (*model).openProgram},
		{key: "E", scope: onKey, long: "copy its export command", next: "copy its export command", commands: []string{"export"}, unless: noSecret, do: (*model).copyExport},
		{key: "R", scope: onKey, long: "rename it", commands: []string{"label"}, do: (*model).openLabel},
		{key: "c", scope: onKey, short: "copy", long: "copy its address or public key", next: "copy its address", do: func(m *model, r *row) tea.Cmd { return m.copy("the key's public name", r.Key) }},
		{key: "C", scope: onKey, long: "copy its explorer link", unless: noLink, do: func(m *model, r *row) tea.Cmd { return m.copy("the link", r.Link) }},
		{key: "D", scope: onKey, long: "forget its secret; no revoking", commands: []string{"forget"}, signs: session.ActForget, do: (*model).forget},
		{key: "i", long: "import a session key's secret", commands: []string{"import", "import --key-file"}, do: anywhere((*model).openImport)},
		{key: "a", short: "accounts", long: "accounts: add, edit, freeze", commands: []string{"account", "account --key-file", "account --browser"}, do: anywhere((*model).openAccounts)},
		{key: "H", long: "history", commands: []string{"history"}, do: anywhere((*model).openHistory)},
		{key: "d", long: "doctor: check the set-up", commands: []string{"doctor"}, do: anywhere((*model).openDoctor)},
		{key: "P", long: "show a change under way", unless: nothingRuns, do: anywhere(func(m *model) tea.Cmd { m.close(m.running[0]); m.push(m.running[0]); return nil })},
		{key: "u", long: "finish or cancel the unsettled", commands: []string{"resend", "cancel", "cancel --force"}, signs: session.ActCancel, unless: allSettled, do: (*model).openUnsettled},
		{key: "r", long: "refresh now", commands: []string{"list"}, do: anywhere((*model).refresh)},
		{key: "m", short: "menu", long: "a menu of all that can be done", do: (*model).openActions},
		{key: "/", scope: onTable, short: "filter", long: "filter", do: onRows(func(t *table) { t.filtering = true })},
		{key: " ", scope: onTable, long: "mark, to revoke several", do: onRows((*table).mark)},
		{key: "S", scope: onTable, long: "sort, by urgency, expiry, usage, label or account", do: anywhere((*model).sortNext)},
		{key: ".", scope: onTable, long: "ended keys, shown or hidden", commands: []string{"list --all"}, do: onRows(func(t *table) { t.showEnded = !t.showEnded; clear(t.ended) })},
		{key: "M", long: "turn the mouse off or on", do: anywhere((*model).toggleMouse)},
		{key: "ctrl+z", long: "suspend", do: anywhere((*model).suspend)},
		{key: "q", long: "quit", do: anywhere((*model).quit)},
		{key: "?", long: "this reference", do: anywhere((*model).openHelp)},
	}
}

// offered leaves out what a read-only run refuses.
func offered(readOnly bool) []action {
	return slices.DeleteFunc(allActions(), func(a action) bool { return readOnly && a.signs != "" })
}

func onRows(change func(*table)) func(*model, *row) tea.Cmd {
	return func(m *model, _ *row) tea.Cmd {
		m.home()
		change(m.table)
		m.table.sift(m)
		return nil
	}
}

func (t *table) mark() {
	if r := t.current(); r != nil && r.State.Live() && !r.Own {
		if t.marks[r.ID] = !t.marks[r.ID]; !t.marks[r.ID] {
			delete(t.marks, r.ID)
		}
	}
	t.moveTo(t.cursor + 1)
}

func (m *model) sortNext() tea.Cmd {
	m.table.order = (m.table.order + 1) % orders
	return m.reload()
}

func wholeKeysOnly(_ *model, r *row) error {
	if !r.account.RevokesPermissions() {
		return errors.New(r.account.Service.Title + " revokes whole keys only; press x")
	}
	return nil
}

func noLink(_ *model, r *row) error {
	if r.Link == "" {
		return errors.New("this network has no explorer")
	}
	return nil
}

func noSecret(_ *model, r *row) error {
	if !r.Local {
		return session.ErrNoSecret
	}
	return nil
}

func nothingRuns(m *model, _ *row) error {
	if len(m.running) == 0 {
		return errors.New("nothing is under way")
	}
	return nil
}

// why says why the action is unavailable, or returns nil.
func (a action) why(m *model, r *row) error {
	switch {
	case a.signs != "" && m.ReadOnly:
		return session.ErrReadOnly
	case a.signs != "" && len(m.board.Accounts) == 0:
		return errors.New("there are no accounts yet; press a to add a wallet")
	case a.key == "x" && m.revokesMarks():
		return nil
	case a.scope == onKey && r == nil:
		return errors.New("no key is selected")
	case a.scope == onKey && a.signs != "":
		if err := r.account.Can(a.signs, r.Session); err != nil {
			return err
		}
	}
	if a.unless != nil {
		return a.unless(m, r)
	}
	return nil
}

// revokesMarks is false in the detail screen, where x means the key on view.
func (m *model) revokesMarks() bool {
	return len(m.table.marks) > 0 && !slices.ContainsFunc(m.stack, func(s screen) bool { _, ok := s.(*detail); return ok })
}

func (m *model) perform(k tea.KeyMsg, r *row) tea.Cmd {
	actions := allActions()
	at := slices.IndexFunc(actions, func(a action) bool { return a.key == k.String() })
	if at < 0 {
		return nil
	}
	if err := actions[at].why(m, r); err != nil {
		m.warn("Unavailable: " + err.Error())
		return nil
	}
	return actions[at].do(m, r)
}

// follow lets a key that a page or a result advises work there, if it needs no
// row. Over a form or a menu it does nothing, so that none is left behind.
func (m *model) follow(from screen, k tea.KeyMsg) tea.Cmd {
	_, overDetail := m.stack[len(m.stack)-2].(*detail)
	if len(m.stack) > 2 && !overDetail || !slices.ContainsFunc(m.actions, func(a action) bool { return a.key == k.String() && a.scope == onAll && a.why(m, nil) == nil }) {
		return nil
	}
	m.close(from)
	return m.perform(k, m.table.current())
}

func (m *model) actionHints(r *row) []hint {
	var first, rest []hint
	for _, a := range m.actions {
		switch {
		case a.short == "" || a.why(m, r) != nil:
		case a.scope == onKey && a.signs != session.ActRevoke && a.signs != session.ActSpend:
			rest = append(rest, hint{a.key, a.short})
		default:
			first = append(first, hint{a.key, a.short})
		}
	}
	return slices.Concat(first, rest, []hint{{"q", "quit"}, {"?", "help"}})
}

func (m *model) openActions(r *row) tea.Cmd {
	menu := &menu{title: "Actions"}
	if r != nil {
		menu.title = m.titled("Actions on "+r.Title(), r.account)
	}
	for _, scope := range []scope{onKey, onAll} {
		for _, a := range m.actions {
			if a.scope == scope && a.key != "m" {
				menu.items = append(menu.items, item{title: fit(a.key, 7) + a.long, hotkey: a.key, why: a.why(m, r), choose: func(m *model) tea.Cmd {
					if m.close(menu); a.why(m, r) != nil { // it may have changed meanwhile
						return nil
					}
					return a.do(m, r)
				}})
			}
		}
	}
	var can, cannot []item
	for _, it := range menu.items {
		if it.why == nil {
			can = append(can, it)
		} else {
			cannot = append(cannot, it)
		}
	}
	menu.items = slices.Concat(can, cannot)
	m.push(menu)
	return nil
}

func (m *model) quit() tea.Cmd {
	if len(m.running) == 0 {
		return tea.Quit
	}
	m.push(confirm("Quit now?", m.running[0].title+" is still under way. The next run shows what became of all that was signed; the rest is not done.",
		"Quit anyway", func(*model) tea.Cmd { return tea.Quit }))
	return nil
}
