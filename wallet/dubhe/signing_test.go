package dubhe_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/internal/wire"
	"mayfly/session"
	"mayfly/wallet/sui"
)

func TestARevocationsVeryBytesAreSimulatedAfterTheReview(t *testing.T) {
	for name, meanwhile := range map[string]func(*suisim.Service, sui.Address){
		"nothing changes": func(*suisim.Service, sui.Address) {},
		"the epoch turns": func(sim *suisim.Service, _ sui.Address) { sim.NextEpoch(); sim.NextEpoch() },
		"the coins move":  func(sim *suisim.Service, owner sui.Address) { sim.Drain(owner); sim.Fund(owner, 5e9, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			sim := start(t, suisim.Options{})
			f := sim.Fixtures()[0]
			link := conformance.Relay(t, &f)
			r := conformance.NewRig(t, f)
			revoke := must(r.PlanRevoke(r.Ctx, []string{r.Grant(account, session.Values{"ttl": "6d"}).ID}, nil))
			meanwhile(sim, must(sui.ParseAddress(f.Account.Owner)))
			var simulations [][]byte
			executions := 0
			link.SetRule(func(request *relay.Request) relay.Fault {
				if bytes.Contains(request.Body, []byte("query Simulate")) {
					simulations = append(simulations, request.Body)
				} else if request.Sends() {
					tx := regexp.MustCompile(`"tx":("[^"]+")`).FindSubmatch(request.Body)[1]
					executions++
					if !slices.ContainsFunc(simulations, func(body []byte) bool { return bytes.Contains(body, tx) }) {
						t.Errorf("%s was not simulated", tx)
					}
				}
				return relay.None
			})
			report := r.Do(revoke, nil)
			link.SetRule(nil)
			if len(report.Dead) != 1 || len(f.Live()) > 0 || executions != 1 {
				t.Errorf("%d transactions left %v live: %+v", executions, f.Live(), report)
			}
		})
	}
}

func TestARevocationIsNotSignedAtAFeeThatRoseDuringTheReview(t *testing.T) {
	f := start(t, suisim.Options{}).Fixtures()[0]
	var dearer atomic.Bool
	origin := f.Account.URL
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, _ := io.ReadAll(r.Body)
		reply, _ := wire.Do(r.Context(), wire.Request{URL: origin, Body: request})
		if dearer.Load() {
			reply.Body = bytes.ReplaceAll(reply.Body, []byte(`"computationCost":`), []byte(`"computationCost":9`))
		}
		_, _ = io.Copy(w, bytes.NewReader(reply.Body))
	}))
	defer proxy.Close()
	f.Account.URL = proxy.URL
	r := conformance.NewRig(t, f)
	revoke := must(r.PlanRevoke(r.Ctx, []string{r.Grant(account, nil).ID}, nil))
	dearer.Store(true)
	wantText(t, r.Do(revoke, nil).Alive, "the fee has risen")
}
