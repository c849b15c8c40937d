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
	withEachOffset(t, func(h *harness, _ time.Duration) {
		grant, _ := h.signGrant(nil)
		h.sim.Advance(50 * time.Minute)
		before := h.observe(grant)
		h.sim.Advance(20 * time.Minute)
		if after := h.observe(grant); before != provider.Unsent || after != provider.Refused {
			h.Errorf("it is %s within its hour, and %s after it", before, after)
		}
	})
}

func TestAVoteThatStopsNothingIsAFailure(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	h.sim.SetConsensus(true)
	grant, key := h.signGrant(nil)
	h.submit(grant, provider.Held)
	h.relay(func(w http.ResponseWriter, _ string, pass func(http.ResponseWriter)) {
		reply := httptest.NewRecorder()
		pass(reply)
		fmt.Fprint(w, strings.ReplaceAll(reply.Body.String(), "STATUS_REJECTED", "STATUS_CONSENSUS_NEEDED"))
	})
	wantPhrases(t, h.run(h.planRevoke(key)), "did not stop activity")
}

func TestAProbeCallsAKeyDeadOnlyOnTurnkeysWord(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	s := h.row(h.grant(nil))
	probe := func() (bool, string, error) { return h.Provider.(provider.Prober).Probe(h.ctx, s, h.secrets[s.Key]) }

	h.refuse("whoami", http.StatusForbidden, "request not authorized")
	if accepted, _, err := probe(); !accepted || err != nil {
		t.Errorf("a key whose profile forbids the query: %t, %v", accepted, err)
	}
	h.refuse("whoami", http.StatusUnauthorized, "could not verify api key signature")
	if _, _, err := probe(); err == nil {
		t.Error("a request that was spoilt on its way settled the key's state")
	}
}
