package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

func TestAFileOfTinyElementsIsRefused(t *testing.T) {
	many := strings.Repeat("{},", 1<<20) + "{}"
	for name, format := range map[string]string{
		"history":     `{"version":2,"history":[%s]}`,
		"journal":     `{"version":2,"JOURNAL" : [%s]}`,
		"rows":        `{"version":2,"books":{"a":{"rows":[%s]}}}`,
		"permissions": `{"version":2,"books":{"a":{"rows":[{"label":"\\\"]","permissions":[%s]}]}}}`,
	} {
		if _, err := decode(fmt.Appendf(nil, format, many)); !errors.Is(err, errDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALargeFileOfSparseRowsIsAccepted(t *testing.T) {
	st := newState()
	records := st.ClaimRecords("a", Origin{Name: "a"})
	op := &journal.Operation{ID: "op", Action: provider.ActRevoke}
	used := idSet{}
	for i := range 100_000 {
		row := records.addRow(provider.Session{Key: fmt.Sprintf("0x%040d", i), State: provider.Active}, used)
		op.Targets = append(op.Targets, row.ID)
		st.AddEvent(records, row, provider.Event{What: "appeared"})
	}
	st.Journal = append(st.Journal, op)
	raw, err := json.Marshal(st)
	if err != nil || !fitsInMemory(raw) {
		t.Errorf("%d bytes were refused; %v", len(raw), err)
	}
}
