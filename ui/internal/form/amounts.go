package form

import (
	"cmp"
	"fmt"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/session"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/style"
)

// amounts is the control for allowances. It has a row for each asset among the field's
// choices, and a last row that takes any other as asset=amount.
type amounts struct {
	def session.Field
	// limits has an entry for each of def.Choices.
	limits []*Entry
	other  *Entry
}

func newAmounts(def session.Field, typed string) *amounts {
	a := &amounts{def: def, other: NewEntry(cmp.Or(typed, def.Default))}
	for range def.Choices {
		a.limits = append(a.limits, NewEntry(""))
	}
	return a
}

// limit returns the amount on an asset's row. It also accepts "usdc=100" on the row of
// usdc, because advice may quote that spelling.
func (a *amounts) limit(row int) string {
	typed := strings.TrimSpace(a.limits[row].Text())
	return strings.TrimPrefix(typed, a.def.Choices[row].Value+"=")
}

func (a *amounts) value() string {
	var pairs []string
	for row, asset := range a.def.Choices {
		if limit := a.limit(row); limit != "" {
			pairs = append(pairs, asset.Value+"="+limit)
		}
	}
	pairs = append(pairs, a.other.Text())
	return strings.TrimSpace(strings.Join(pairs, " "))
}

func (a *amounts) mistake() error {
	for row, asset := range a.def.Choices {
		if a.limit(row) == "" {
			continue
		}
		if _, err := input.Amount(a.limit(row)); err != nil {
			return fmt.Errorf("for %s, %w", asset.Value, err)
		}
	}
	return nil
}

func (a *amounts) rows() int { return len(a.limits) + 1 }

func (a *amounts) isAsset(row int) bool { return row < len(a.limits) }

func (a *amounts) key(row int, k tea.KeyMsg) {
	if a.isAsset(row) {
		a.limits[row].Key(k)
	} else {
		a.other.Key(k)
	}
}

func (a *amounts) draw(row int, look rowLook) []string {
	if !a.isAsset(row) {
		return []string{a.other.viewOr("or type another, as asset=amount", look.paint, look.width, look.focused)}
	}
	nameWidth := 0
	for _, asset := range a.def.Choices {
		nameWidth = max(nameWidth, style.Width(asset.Value))
	}
	nameWidth = min(nameWidth, look.width/2)

	// The input grows with what is typed, as far as there is room.
	const usualInputWidth = 14
	inputWidth := max(style.Width(a.limits[row].Text())+2, usualInputWidth)
	inputWidth = min(inputWidth, look.width-nameWidth-2)

	asset := a.def.Choices[row]
	limit := a.limits[row].viewOr("none", look.paint, inputWidth, look.focused)
	return []string{style.Fit(asset.Value, nameWidth) + "  " + limit + look.paint.Dim.Render(asset.Help)}
}

func (a *amounts) hint(row int) keys.Hint {
	if a.isAsset(row) {
		return keys.Hint{Key: "0-9", Does: "the most that it may spend"}
	}
	return keys.Hint{}
}

func (a *amounts) help(row int) string {
	if a.isAsset(row) {
		return ""
	}
	return a.def.Help
}
