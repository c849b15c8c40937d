package render

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// keyColumns head the table of keys. Scripts may rely on them.
var keyColumns = []string{"ID", "LABEL", "ACCOUNT", "NETWORK", "KEY", "STATE", "EXPIRES", "ALLOWANCE", "SECRET", "NOTES"}

// KeyTable prints one row for each key. The keys' accounts are in listed.
func KeyTable(out *terminal.Output, keys []session.Session, listed *view.View) {
	now := time.Now()
	var rows [][]string
	for _, key := range keys {
		rows = append(rows, keyRow(&key, listed.AccountOf(&key), now))
	}
	Table(out, keyColumns, rows)
}

// keyRow returns a cell for each of keyColumns.
func keyRow(key *session.Session, account *session.Standing, now time.Time) []string {
	const maxLabelWidth = 24
	const blank = "-"
	secret := blank
	if key.Local {
		secret = "here"
	}
	return []string{
		key.ID,
		cmp.Or(ansi.Truncate(key.Label, maxLabelWidth, "…"), blank),
		key.Account,
		account.Net(),
		text.Short(key.Key),
		string(key.State),
		show.Countdown(key, now),
		cmp.Or(show.Usage(key), blank),
		secret,
		strings.Join(show.Flags(key), "; "),
	}
}

// KeyDetails prints everything that is known about one key.
func KeyDetails(out *terminal.Output, key *session.Session, account *session.Standing) {
	lines := show.Facts(key, account, time.Now(), nil)
	// The facts mention every state but this one.
	if key.State == session.Active {
		lines = slices.Insert(lines, 0, session.Line{Name: "State", Value: string(key.State)})
	}
	facts(out, lines)
}
