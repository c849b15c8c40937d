package ui

import (
	"errors"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/advice"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/table"
)

// scope says what an action works on, and where the key reference lists it.
type scope int

const (
	// anywhere needs no selection.
	anywhere scope = iota
	// onKey acts on the selected session key.
	onKey
	// onTable changes what the table shows.
	onTable
)

// action is one key binding. The help bar, the menu, the key reference and the wording of
// advice are all made from these.
type action struct {
	key   string
	scope scope
	// description is for the menu and the key reference.
	description string
	// brief, if set, replaces description where the key reference is short of room.
	brief string
	// hint is for the help bar, which leaves out an action that has none.
	hint string
	// afterGrant, if set, offers the action under that name once a key has been granted.
	afterGrant string

	// commands are those that the action performs. Each has what the user must choose after
	// the key press, or directly if there is nothing to choose.
	commands commands
	// asksForOptions says that the action asks for whatever options its command takes.
	asksForOptions bool

	// needs names what the account must be able to do. A read-only run has none of these actions.
	needs session.Action
	// usesMarks says that the action applies to the marked keys, if there are any.
	usesMarks bool
	// check, if set, gives any further reason why the action is unavailable.
	check func(*board.Row) error
	// do gets the selected row, which may be nil unless the scope is onKey.
	do func(*board.Row) tea.Cmd
}

// commands maps a command to the choice that follows an action's key.
type commands map[advice.Command]string

// directly says that the key alone performs a command.
const directly = ""

const (
	menuKey = "m"
	helpKey = "?"
)

// actions holds every key binding, and performs them.
type actions struct {
	env     *env
	changes *changes
	mouse   *mouse
	all     []action
}

func newActions(e *env, changes *changes, setup *setup, mouse *mouse) *actions {
	a := &actions{env: e, changes: changes, mouse: mouse}
	keyScreens := &keyScreens{env: e, changes: changes}
	accounts := &accountScreens{env: e, changes: changes, setup: setup}
	reports := &reports{env: e}

	// The help bar, the menu and the key reference all follow this order.
	a.all = append(a.all, grantAndRevokeActions(changes)...)
	a.all = append(a.all, a.keyChangeActions(keyScreens)...)
	a.all = append(a.all, keyUseActions(keyScreens, reports)...)
	a.all = append(a.all, screenActions(changes, accounts, setup, reports)...)
	a.all = append(a.all, a.viewActions()...)
	return a
}

// withoutRow adapts a function that needs no selection.
func withoutRow(do func() tea.Cmd) func(*board.Row) tea.Cmd {
	return func(*board.Row) tea.Cmd { return do() }
}

func grantAndRevokeActions(c *changes) []action {
	return []action{
		{
			key: "n", hint: "grant", description: "grant a new key",
			commands: commands{advice.Grant: directly},
			needs:    session.ActGrant,
			do:       withoutRow(c.openGrant),
		},
		{
			key: "x", scope: onKey, hint: "revoke", description: "revoke it, or the marked keys",
			commands:  commands{advice.Revoke: directly},
			needs:     session.ActRevoke,
			usesMarks: true,
			do:        c.revokeSelection,
		},
		{
			key: "X", hint: "revoke all", description: "revoke keys on all accounts",
			commands: commands{advice.RevokeAll: directly},
			needs:    session.ActRevoke,
			do:       withoutRow(func() tea.Cmd { return c.revokeAll(session.Everything{}) }),
		},
		{
			key: "L", description: "revoke keys that have leaked",
			commands: commands{advice.RevokeLeaked: "give the leaked key or file"},
			needs:    session.ActRevoke,
			do:       withoutRow(c.openLeak),
		},
		{
			key: "F", description: "revoke; another account pays",
			commands: commands{advice.UseFeePayer: "choose another account to pay"},
			needs:    session.ActRevoke,
			check:    func(*board.Row) error { return c.checkAnyFeePayer() },
			do:       c.openFeePayers,
		},
	}
}

func (a *actions) keyChangeActions(k *keyScreens) []action {
	return []action{
		{
			key: "s", scope: onKey, hint: "spend", description: "spend with it",
			needs: session.ActSpend,
			do:    k.openSpend,
		},
		{
			key: "enter", scope: onKey, description: "show details; clears NEW",
			commands: commands{advice.Show: directly},
			do:       a.openDetail,
		},
		{
			key: "p", scope: onKey, description: "revoke some of its permissions",
			commands:       commands{advice.RevokePermissions: directly},
			asksForOptions: true,
			needs:          session.ActRevoke,
			check:          checkRevokesPermissions,
			do:             k.openPermissions,
		},
		{
			key: "e", scope: onKey, hint: "extend", description: "extend its lifetime",
			needs: session.ActExtend,
			do:    k.openExtend,
		},
		{
			key: "o", scope: onKey, hint: "rotate", description: "rotate: a new key, same terms",
			commands: commands{advice.Rotate: directly},
			needs:    session.ActRotate,
			do:       a.changes.rotate,
		},
		{
			key: "w", scope: onKey, hint: "sweep", description: "return its coins to the owner",
			commands: commands{advice.Sweep: directly},
			needs:    session.ActSweep,
			do:       func(row *board.Row) tea.Cmd { return a.changes.sweep(row.ID) },
		},
		{
			key: "t", scope: onKey, hint: "settle", description: "settle its unpaid writes",
			commands: commands{advice.Settle: directly},
			needs:    session.ActSettle,
			do:       a.changes.settle,
		},
	}
}

func keyUseActions(k *keyScreens, r *reports) []action {
	return []action{
		{
			key: "v", scope: onKey, hint: "check", description: "check whether it can act",
			commands: commands{advice.Check: directly},
			do:       r.openCheck,
		},
		{
			key: "!", scope: onKey, hint: "run", description: "run a program with it", afterGrant: "run a program",
			commands: commands{advice.Exec: directly},
			check:    k.checkCanRunProgram,
			do:       k.openProgram,
		},
		{
			key: "E", scope: onKey, description: "copy its export command", afterGrant: "copy its export command",
			check: checkHasSecret,
			do:    k.copyExportCommand,
		},
		{
			key: "R", scope: onKey, description: "rename it",
			do: k.openRename,
		},
		{
			key: "c", scope: onKey, hint: "copy", description: "copy its address or public key", afterGrant: "copy its address",
			do: k.copyAddress,
		},
		{
			key: "C", scope: onKey, description: "copy its explorer link",
			check: checkHasLink,
			do:    k.copyLink,
		},
		{
			key: "D", scope: onKey, description: "delete its secret (no revoke)",
			commands: commands{advice.Forget: directly},
			needs:    session.ActForget,
			do:       k.changes.forget,
		},
	}
}

func screenActions(c *changes, accounts *accountScreens, s *setup, r *reports) []action {
	return []action{
		{
			key: "i", description: "import a session key's secret",
			commands: commands{advice.Import: directly},
			do:       withoutRow(s.openImport),
		},
		{
			key: "a", hint: "accounts", description: "accounts: add, edit, freeze",
			commands: commands{
				advice.AddAccount:     "add a wallet",
				advice.EditAccount:    "choose the account",
				advice.AttachOwnerKey: "choose the account",
				advice.RemoveAccount:  "remove the account",
				advice.Unfreeze:       "unfreeze the account",
				advice.ResetRewards:   "reset the account's reward address",
			},
			asksForOptions: true, // The reset asks who pays.
			do:             withoutRow(accounts.openList),
		},
		{
			key: "H", description: "history",
			commands: commands{advice.History: directly},
			do:       withoutRow(r.openHistory),
		},
		{
			key: "d", description: "doctor: check the set-up",
			commands: commands{advice.Doctor: directly},
			do:       withoutRow(r.openDoctor),
		},
		{
			key: "P", description: "show a change in progress",
			check: func(*board.Row) error { return c.checkAnyRunning() },
			do:    withoutRow(c.showRunning),
		},
		{
			key: "u", description: "resolve unsettled operations",
			commands: commands{
				advice.ShowUnsettled: directly,
				advice.Resend:        directly,
				advice.Cancel:        directly,
				advice.ForceCancel:   "choose “" + stopTrackingTitle + "”",
			},
			needs: session.ActCancel,
			check: func(*board.Row) error { return c.checkAnyUnfinished() },
			do:    c.openUnfinished,
		},
	}
}

func (a *actions) viewActions() []action {
	return []action{
		{
			key: "r", description: "refresh now",
			commands: commands{advice.List: directly},
			do:       withoutRow(a.refresh),
		},
		{key: menuKey, hint: "menu", description: "menu of all actions", do: a.openMenu},
		{
			key: "/", scope: onTable, hint: "filter", description: "filter",
			do: a.onTheTable((*table.Table).StartFiltering),
		},
		{
			key: " ", scope: onTable, description: "mark, to revoke several", brief: "mark",
			do: a.onTheTable((*table.Table).ToggleMark),
		},
		{
			key: "S", scope: onTable, description: "sort, by urgency, expiry, usage, label or account", brief: "sort",
			do: withoutRow(a.env.feed.SortNext),
		},
		{
			key: ".", scope: onTable, description: "show or hide expired and revoked keys", brief: "ended keys",
			commands: commands{advice.ListAll: "look through the ended keys"},
			do:       a.onTheTable((*table.Table).ToggleEnded),
		},
		{key: "M", description: "turn the mouse off or on", do: withoutRow(a.toggleMouse)},
		{key: "ctrl+z", description: "suspend to the shell", do: withoutRow(a.suspend)},
		{key: "q", description: "quit", do: withoutRow(a.quit)},
		{key: helpKey, description: "this help", do: withoutRow(a.openHelp)},
	}
}

// onTheTable returns an action that goes back to the table and changes it.
func (a *actions) onTheTable(change func(*table.Table)) func(*board.Row) tea.Cmd {
	return func(*board.Row) tea.Cmd {
		a.env.screens.Home()
		change(a.env.table)
		return nil
	}
}

func (a *actions) refresh() tea.Cmd {
	a.env.notice.Show(notice.Refreshing, "Refreshing every account.")
	return a.env.feed.RefreshAll()
}

func (a *actions) toggleMouse() tea.Cmd {
	a.mouse.wanted = !a.mouse.wanted
	if a.mouse.wanted {
		a.env.notice.Show(notice.Info, "The mouse is on.")
	} else {
		a.env.notice.Show(notice.Info, "The mouse is off, so the terminal selects text as usual. M turns it on.")
	}
	return nil
}

func (a *actions) suspend() tea.Cmd {
	if !underJobControl() {
		a.env.notice.Show(notice.Warning, "Mayfly cannot be suspended here, because no shell could resume it.")
		return nil
	}
	return tea.Suspend
}

// quit asks first if a change is still running.
func (a *actions) quit() tea.Cmd {
	if len(a.changes.running) == 0 {
		return tea.Quit
	}
	intro := a.changes.running[0].title + " is still running. If you quit, anything not yet signed is not done. " +
		"What was signed may still go through, and Mayfly shows the outcome when you next start it."
	a.env.openConfirmation("Quit now?", intro, "Quit anyway", func() tea.Cmd { return tea.Quit })
	return nil
}

func checkRevokesPermissions(row *board.Row) error {
	if !row.Standing.RevokesPermissions() {
		return errors.New(row.Standing.Service.Title + " can only revoke a whole key; to do that, press x")
	}
	return nil
}

func checkHasLink(row *board.Row) error {
	if row.Link == "" {
		return errors.New("this network has no block explorer")
	}
	return nil
}

func checkHasSecret(row *board.Row) error {
	if !row.Local {
		return session.ErrNoSecret
	}
	return nil
}
