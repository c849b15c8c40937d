package injective_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

func TestManyKeysToATransaction(t *testing.T) {
	r := start(t, injectivesim.Options{})
	var records []record
	for n := range 2000 {
		records = append(records, record{Key: r.address(n), Type: sendType})
	}
	r.chain.Plant(records...)
	r.wantAllDead(r.revokeAll(), 2000)
	if r.chain.Transactions() != 8 {
		t.Errorf("it took %d transactions", r.chain.Transactions())
	}
}

func TestAVanishedRecordDoesNotBlockOtherRevocations(t *testing.T) {
	for name, when := range map[string]func(r *rig, drop func()){
		"during the review":         func(_ *rig, drop func()) { drop() },
		"while nothing can be read": func(r *rig, drop func()) { drop(); r.beforeListingWorks() },
		"on the way to the block":   (*rig).beforeSending,
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{})
			r.chain.Plant(record{Key: r.address(1), Type: voteType}, record{Key: r.address(2), Type: voteType}, record{Key: r.address(2), Listed: someFees})
			c, err := r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true})
			when(r, func() { r.chain.Drop(r.address(1), voteType) })
			r.wantAllDead(r.Do(c, err), 2)
		})
	}
}

// beforeListingWorks fails every listing until a transaction is sent.
func (r *rig) beforeListingWorks() {
	sent := false
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		sent = sent || request.Sends()
		if !sent && strings.Contains(request.Path, "/granter/") {
			return relay.HTML
		}
		return relay.None
	})
}

func TestPowersToGrantAreRevokedFirstAndAlone(t *testing.T) {
	r := start(t, injectivesim.Options{})
	plain := r.address(1)
	root := r.address(2)
	grantedByRoot := r.address(3)
	r.chain.Plant(record{Key: plain, Type: sendType}, record{Key: root, Type: voteType}, record{Key: root, Type: grantType})
	var first struct {
		Tx []byte `json:"tx_bytes"`
	}
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		if request.Sends() && first.Tx == nil && json.Unmarshal(request.Body, &first) == nil {
			r.chain.Plant(record{Key: grantedByRoot, Type: grantType}, record{Key: root, Type: sendType})
		}
		return relay.None
	})
	r.wantAllDead(r.revokeAll(), 3)
	if bytes.Count(first.Tx, []byte("MsgRevoke")) != 1 || !bytes.Contains(first.Tx, []byte(grantType)) {
		t.Errorf("the first transaction is %q", first.Tx)
	}
}

func TestAnUnknownRecordKeepsItsKeyLive(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.address(1)
	r.chain.Plant(record{Key: key, Type: "x", Listed: unknownAuthorization}, record{Key: key, Type: sendType})
	report := r.revokeAll()
	if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, "injectived tx authz revoke") || !slices.Equal(names(r.Show(key)), []string{"/new.v1.Authorization"}) {
		t.Errorf("%+v; it has %v", report, names(r.Show(key)))
	}
}

func TestAPermissionGoesInEveryVersion(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"permission": "spot"})
	r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"/injective.exchange.v2.MsgCreateSpotLimitOrder"}))
	if s := r.Show(key.ID); !slices.Equal(names(s), []string{"cancel-spot-orders"}) {
		t.Errorf("it keeps %v", names(s))
	}
}

func TestNoOptionalQueryStopsARevocation(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, capped)
	r.fail("/simulate", "/balances/", "/config")
	if _, standing := r.List(account); !standing.Complete() {
		t.Error(standing.Trouble())
	}
	r.wantAllDead(r.Revoke(key.ID), 1)
}

func TestUnlistedFeeAllowances(t *testing.T) {
	r := start(t, injectivesim.Options{})
	var crowd []record // more keys than are asked for by name, and known from before
	for n := range 30 {
		crowd = append(crowd, record{Key: r.address(n), Type: voteType})
	}
	r.chain.Plant(crowd...)
	r.List(account)
	named := r.Grant(account, capped)
	other := r.Grant(account, capped)
	r.fail("/issued/")
	if report := r.Revoke(named.ID); len(report.Dead) != 1 || slices.Contains(r.f.Live(), named.Key) || !slices.Contains(r.f.Live(), other.Key) {
		t.Errorf("asked for by name: %+v", report)
	}
	r.fail("/feegrant/")
	if report := r.revokeAll(); report.Finished() || len(report.Dead) > 0 {
		t.Errorf("with no word on fees: %+v", report)
	}
	if live := r.f.Live(); len(live) > 0 {
		t.Errorf("a known fee allowance was left: %v", live)
	}
	r.relay.SetRule(nil)
	if report := r.revokeAll(); !report.Finished() {
		t.Errorf("with word on fees: %+v", report)
	}
}

func TestALaggingNodeStillCarriesARevocation(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, capped)
	lag := r.chain.Replica()
	r.chain.Plant(record{Key: r.address(1), Type: voteType})
	r.List(account)
	lag(true)
	if report := r.Revoke(key.ID); report.Finished() || slices.Contains(r.f.Live(), key.Key) {
		t.Errorf("live are %v, and the report is %+v", r.f.Live(), report)
	}
}
