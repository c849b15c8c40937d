package simulation

import (
	"context"
	"slices"

	"mayfly/session"
)

// forget deletes a key's secret. The user declines if the review warns of lost funds.
func (w *world) forget() bool {
	row, ok := w.pickRowFor(session.ActForget)
	if !ok {
		return false
	}
	k := w.key(row.Key)
	process := w.pickProcess()
	f := w.drawFaults()
	confirmed := false
	result := w.execute(process, f, func(ctx context.Context) error {
		change, err := process.PlanForget(ctx, row.ID)
		if err != nil || change.Loses || change.Blocked != nil {
			return err
		}
		confirmed = true
		_, err = change.Run(ctx, nil)
		return err
	})
	w.t.Logf("== forget %s %s: confirmed %v, error %v", row.ID, f, confirmed, result.err)
	k.forgotten = k.forgotten || confirmed
	if confirmed && result.err == nil && !result.died {
		w.checkForgotten(k)
	}
	return true
}

// checkForgotten is the postcondition of forget.
func (w *world) checkForgotten(k *key) {
	process := w.openDryRun()
	defer process.Close()
	if _, _, err := process.Export(w.t.Context(), k.address); err == nil {
		w.t.Fatalf("the secret of %s was reported as forgotten, and is still there", k.address)
	}
}

// checkSecrets fails if the secret of a key that is live or funded has been lost.
// It asks a new process, which has nothing cached.
func (w *world) checkSecrets(rows map[string]session.Session) {
	process := w.openDryRun()
	defer process.Close()
	for _, k := range w.keys {
		if k.origin == nil {
			continue
		}
		inUse := k.live && !k.forgotten && !k.foreign
		funded := w.service.funded != nil && w.service.funded(k.address)
		if !inUse && !funded {
			continue
		}
		// A rescan cannot match a key that the service no longer lists, but its secret stays.
		unmatched := k.recordLost && !rows[k.address].Local && (!k.live || k.foreign)
		if unmatched && w.keyringHolds(process, k) {
			continue
		}
		if _, _, err := process.Export(w.t.Context(), k.address); err != nil {
			w.t.Fatalf("the secret of %s is lost (live: %v, funded: %v): %v", k.address, k.live, funded, err)
		}
	}
}

// keyringHolds reports whether 'mayfly keyring owners' shows the key.
func (w *world) keyringHolds(process *session.Manager, k *key) bool {
	items := must(process.OwnerKeys(w.t.Context()))
	return slices.ContainsFunc(items, func(item session.OwnerKey) bool {
		return slices.Contains(item.Owners, k.address)
	})
}
