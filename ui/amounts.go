package ui

import (
	"fmt"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
)

// amounts has an allowance for each asset on offer, and a last row for any other.
type amounts struct {
	field  *field
	limits []*entry // by the field's choices
}

func newAmounts(f *field) *amounts {
	a := &amounts{field: f}
	for range f.Choices {
		a.limits = append(a.limits, newEntry(""))
	}
	if f.entry.text() == "" {
		f.entry.set(f.Default)
	}
	return a
}

// limit also takes the flag's spelling, which advice may quote.
func (a *amounts) limit(row int) string {
	return strings.TrimPrefix(strings.TrimSpace(a.limits[row].text()), a.field.Choices[row].Value+"=")
}

func (a *amounts) text() string {
	var pairs []string
	for row, asset := range a.field.Choices {
		if a.limit(row) != "" {
			pairs = append(pairs, asset.Value+"="+a.limit(row))
		}
	}
	return strings.TrimSpace(strings.Join(append(pairs, a.field.entry.text()), " "))
}

func (a *amounts) fault() error {
	for row, asset := range a.field.Choices {
		if _, err := input.Amount(a.limit(row)); err != nil && a.limit(row) != "" {
			return fmt.Errorf("for %s, %w", asset.Value, err)
		}
	}
	return nil
}

func (a *amounts) rows() int { return len(a.limits) + 1 }

func (a *amounts) key(row int, k tea.KeyMsg) {
	if row == len(a.limits) {
		a.field.entry.key(k)
	} else {
		a.limits[row].key(k)
	}
}

func (a *amounts) draw(m *model, row, width int, focused bool) []string {
	p := m.paint
	if row == len(a.limits) {
		return []string{a.field.entry.viewOr("or type another, as asset=amount", p, width, focused)}
	}
	names := 0
	for _, asset := range a.field.Choices {
		names = min(max(names, cells(asset.Value)), width/2)
	}
	asset, box := a.field.Choices[row], min(max(cells(a.limits[row].text())+2, 14), width-names-2)
	return []string{fit(asset.Value, names) + "  " + a.limits[row].viewOr("none", p, box, focused) + p.dim.on(asset.Help)}
}

func (a *amounts) explain(row int) (hint, string) {
	if row == len(a.limits) {
		return hint{}, a.field.Help
	}
	return hint{"0-9", "the most that it may spend"}, ""
}
