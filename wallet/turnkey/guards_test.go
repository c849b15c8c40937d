package turnkey_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/session/provider"
)

func TestAnUnsentGrantLapsesByTurnkeysClock(t *testing.T) {
	withEachOffset(t, func(d *harness, _ time.Duration) {
		grant, _ := d.seal(nil)
		d.sim.Advance(50 * time.Minute)
		before := d.observe(grant)
		d.sim.Advance(20 * time.Minute)
		if after := d.observe(grant); before != provider.Unsent || after != provider.Refused {
			d.Errorf("it is %s within its hour, and %s after it", before, after)
		}
	})
}

func TestAVoteThatStopsNothingIsAFailure(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	d.sim.SetConsensus(true)
	grant, key := d.seal(nil)
	d.submit(grant, provider.Held)
	d.relay(func(w http.ResponseWriter, _ string, pass func(http.ResponseWriter)) {
		reply := httptest.NewRecorder()
		pass(reply)
		fmt.Fprint(w, strings.ReplaceAll(reply.Body.String(), "STATUS_REJECTED", "STATUS_CONSENSUS_NEEDED"))
	})
	wantPhrases(t, d.run(d.planRevoke(key)), "did not stop activity")
}

func TestAProbeCallsAKeyDeadOnlyOnTurnkeysWord(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	s := d.row(d.grant(nil))
	probe := func() (bool, string, error) { return d.Provider.(provider.Prober).Probe(d.ctx, s, d.secrets[s.Key]) }

	d.refuse("whoami", http.StatusForbidden, "request not authorized")
	if accepted, _, err := probe(); !accepted || err != nil {
		t.Errorf("a key whose profile forbids the query: %t, %v", accepted, err)
	}
	d.refuse("whoami", http.StatusUnauthorized, "could not verify api key signature")
	if _, _, err := probe(); err == nil {
		t.Error("a request that was spoilt on its way settled the key's state")
	}
}
