package submit

import (
	"path/filepath"
	"testing"

	"mayfly/session/internal/account"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

func TestOnlyACommandThatEndedWithoutReportingWasInterrupted(t *testing.T) {
	dir := t.TempDir()
	locks := disk.Locks(dir)
	registry := &account.Registry{Locks: locks, Store: state.NewStore(filepath.Join(dir, "state.json"), locks)}
	op := &journal.Operation{ID: "first", Action: provider.ActGrant, CommandDigests: []string{"grant"}}
	registry.Store.Update(func(st *state.State) { st.AddOperation(op) })

	release, err := registry.MarkRunning(t.Context(), op)
	if err != nil {
		t.Fatal(err)
	}
	if wasInterrupted(registry, op) {
		t.Error("a command that is still running counts as interrupted")
	}
	release()
	if !wasInterrupted(registry, op) {
		t.Error("a command that died does not count as interrupted")
	}

	// op is now a stale copy, as when its command ends just after the journal was read.
	registry.Store.Update(func(st *state.State) { st.MarkReported(op.ID) })
	if wasInterrupted(registry, op) {
		t.Error("a command that has reported its result counts as interrupted")
	}
}
