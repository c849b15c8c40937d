package injective_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/session"
)

// proxy puts a server before the chain that may change each request and reply.
func (d *direct) proxy(request func(*http.Request), reply func(*http.Response)) {
	target, err := url.Parse(d.f.Account.URL)
	d.check(err)
	host, stop, err := fixture.Serve(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			request(r.Out)
		},
		ModifyResponse: func(r *http.Response) error {
			reply(r)
			return nil
		},
	})
	d.check(err)
	d.Cleanup(stop)
	d.f.Account.URL = "http://" + host
	d.reopen()
}

func TestAnEnvelopeIsJudgedOnlyByItsOwnChain(t *testing.T) {
	simulate(t, "a used sequence", injectivesim.Options{}, func(d *direct) {
		e := d.sign(d.planGrant(capped))
		d.run(d.planGrant(trading)) // here its sequence is used, which would pass for proof that it cannot land
		foreign := bytes.Replace(e, []byte(injectivesim.ChainID), []byte("injective-888"), 1)
		_, err := d.provider.(session.Observer).Observe(d.Context(), foreign)
		wantError(d.T, err, "was signed for injective-888")
		_, err = d.provider.Submit(d.Context(), foreign)
		wantError(d.T, err, "was signed for injective-888")
	})
}

func TestBackgroundWorkSendsNoGrant(t *testing.T) {
	simulate(t, "unasked", injectivesim.Options{}, func(d *direct) {
		_, err := d.provider.Submit(prompt.Unasked(d.Context()), d.sign(d.planGrant(capped)))
		if err == nil || d.chain.Transactions() > 0 {
			d.Errorf("Submit gives %v, and the chain has %d transactions", err, d.chain.Transactions())
		}
	})
}

func TestOnlyBytesThatNoNodeCouldTakeAreRefused(t *testing.T) {
	simulate(t, "a bad signature", injectivesim.Options{}, func(d *direct) {
		var e map[string]any
		var signed struct{ Tx []byte }
		raw := d.sign(d.planGrant(capped))
		d.check(json.Unmarshal(raw, &e))
		d.check(json.Unmarshal(raw, &signed))
		signed.Tx[len(signed.Tx)-1] ^= 1
		e["tx"] = signed.Tx
		corrupted, err := json.Marshal(e)
		d.check(err)
		d.submit(corrupted, session.Refused)
	})
	simulate(t, "a fee that cannot be paid for now", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		payment := d.sign(d.planSpend("1"))
		d.chain.Drop(d.key, "")
		_, err := d.provider.Submit(d.Context(), payment)
		wantError(d.T, err, "it expires after block")
	})
}

func TestAnotherOwnersGrantsAreNotListed(t *testing.T) {
	simulate(t, "a confused gateway", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		owner := d.f.Account.Owner
		d.f.Account.Owner = d.key
		d.proxy(func(r *http.Request) { r.URL.Path = strings.Replace(r.URL.Path, d.key, owner, 1) }, func(*http.Response) {})
		_, err := d.provider.List(d.Context(), session.Query{})
		wantError(d.T, err, "other than this owner's")
	})
}

func TestAnAnswerOfAnotherHeightIsNoCompleteListing(t *testing.T) {
	const heightHeader = "Grpc-Metadata-X-Cosmos-Block-Height"
	answerAt := func(d *direct, height string) {
		d.run(d.planGrant(trading))
		d.proxy(func(*http.Request) {}, func(r *http.Response) {
			if strings.Contains(r.Request.URL.Path, "/granter/") {
				r.Header.Set(heightHeader, height)
			}
		})
	}
	simulate(t, "older", injectivesim.Options{}, func(d *direct) {
		answerAt(d, "1")
		_, err := d.provider.List(d.Context(), session.Query{})
		wantError(d.T, err, "behind block")
	})
	simulate(t, "newer, over several pages", injectivesim.Options{PageSize: 5}, func(d *direct) {
		answerAt(d, "1000")
		if gap := d.list().Gap; !strings.Contains(gap, "between two pages") {
			d.Errorf("the gap is %q", gap)
		}
	})
}

func TestAStaleNodeConfirmsNoKey(t *testing.T) {
	simulate(t, "stale", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		d.chain.Replica()(true)
		time.Sleep(5 * time.Minute)
		if s := d.row(); s.State != session.Unknown {
			d.Errorf("the key is %s", s.State)
		}
	})
}

func TestAnExtensionDoesNotLiftLimitsThatItCannotWrite(t *testing.T) {
	simulate(t, "a contract grant", injectivesim.Options{}, func(d *direct) {
		const limited = `{"@type":"/cosmwasm.wasm.v1.ContractExecutionAuthorization","grants":[]}`
		d.chain.Plant(record{Key: d.key, Type: "/cosmwasm.wasm.v1.MsgExecuteContract", Listed: limited})
		_, err := d.provider.(session.Extender).PlanExtend(d.Context(), d.row(), day)
		wantError(d.T, err, "cannot repeat")
	})
}

func TestAnExtensionKeepsAListOfReceivers(t *testing.T) {
	simulate(t, "one receiver", injectivesim.Options{}, func(d *direct) {
		d.chain.Plant(record{Key: d.key, Type: sendType, Listed: strings.Replace(halfLeft, "[]}", `["`+d.key+`"]}`, 1)})
		d.run(d.planExtend(day))
		if detail := d.row().Details[0].Value; !strings.Contains(detail, "only to "+d.key) {
			d.Errorf("the grant is %q", detail)
		}
	})
}

func TestNothingToDoIsFree(t *testing.T) {
	simulate(t, "revoke, cancel and sweep", injectivesim.Options{}, func(d *direct) {
		grant := d.sign(d.planGrant(capped))
		d.submit(grant, session.Done)
		for name, plan := range map[string]session.Plan{
			"revoke": d.must(d.provider.PlanRevoke(d.Context(), session.Revoke{})),
			"cancel": d.must(d.provider.(session.Canceller).PlanCancel(d.Context(), grant)),
			"sweep":  d.must(d.provider.(session.Sweeper).PlanSweep(d.Context(), d.row())),
		} {
			if !plan.Free {
				d.Errorf("the %s costs %s", name, plan.Fee)
			}
		}
		if plan := d.must(d.provider.PlanRevoke(d.Context(), session.Revoke{Targets: []session.Target{{Session: d.row()}}})); plan.Free {
			d.Error("a real revocation is free")
		}
	})
}
