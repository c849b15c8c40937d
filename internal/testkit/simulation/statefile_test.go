package simulation

import (
	"os"
	"sync"
	"time"

	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

func (w *world) backUpStateFile() {
	w.stateBackups = append(w.stateBackups, must(os.ReadFile(w.options.Home.StateFile())))
}

// replaceStateFile deletes state.json or restores an older copy, under the running
// processes and perhaps during a listing. The user then rescans the keyring, as
// the manual advises.
func (w *world) replaceStateFile() bool {
	if w.accountRemoved || len(w.stateBackups) == 0 {
		return false
	}
	// Only the lost file knew what was in flight, and how far the chain had got.
	w.deliverAll()
	w.catchUpLaggingNode()

	path := w.options.Home.StateFile()
	replace := func() { mustDo(os.Remove(path)) }
	if w.oneIn(2, "restore a copy") {
		backup := pickRecent(w, "backup", w.stateBackups)
		replace = func() {
			mustDo(os.WriteFile(path+".restored", backup, 0o600))
			mustDo(os.Rename(path+".restored", path))
		}
		w.t.Log("== an older state file is restored")
	} else {
		w.t.Log("== the state file is deleted")
	}
	replace = sync.OnceFunc(replace)
	if w.oneIn(2, "during a listing") {
		w.t.Log("== a listing is in flight meanwhile")
		w.setRelayRule(func(*relay.Request) relay.Fault {
			replace()
			return relay.None
		})
		mustDo(w.pickProcess().Refresh(w.t.Context()))
		w.setRelayRule(nil)
	}
	replace()

	matched := must(w.pickProcess().RescanKeyring(w.t.Context()))
	w.t.Logf("== keyring rescan matched %d keys", matched)
	w.forgetWhatTheStateFileHeld()
	w.listWithoutFaults()
	return true
}

// forgetWhatTheStateFileHeld excuses Mayfly from what only the lost file knew. The
// user types none of the earlier commands again, since nothing could tell a retry
// from a new order. What they were told about the service must still hold.
func (w *world) forgetWhatTheStateFileHeld() {
	w.history = nil
	w.commands = map[string]*command{}
	w.allListed = false
	rows := w.rows()
	for _, k := range w.keys {
		// The service never knew that the grant was struck off, and an older copy
		// offers to send it.
		if k.struckOff && rows[k.address].State == session.Pending {
			k.reportedDead = ""
		}
		k.recordLost = true
		k.lifetimes = nil
		k.revocationPending = false
		k.expiryLimit = time.Time{}
	}
}
