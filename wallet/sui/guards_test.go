package sui_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// tamperable reopens the harness behind a bench, which can rewrite the endpoint's replies.
func (d *harness) tamperable() *bench {
	b := benchOn(d.t, d.sim)
	d.Account.URL = b.account.URL
	d.Provider = must(d.Protocol.Open(d.Account, d))
	return b
}

// editObjects rewrites the contents of the objects whose type ends in name.
func (b *bench) editObjects(name string, edit func(contents []byte) []byte) {
	object := regexp.MustCompile(`"bcs":"([^"]+)","type":\{"repr":"[^"]+` + name + `"`)
	b.rewrite.Store(new(func(_, reply string) string {
		for _, match := range object.FindAllStringSubmatch(reply, -1) {
			edited := edit(must(base64.StdEncoding.DecodeString(match[1])))
			reply = strings.Replace(reply, match[1], base64.StdEncoding.EncodeToString(edited), 1)
		}
		return reply
	}))
}

// hideObjects makes the endpoint omit the objects whose type contains name.
func (b *bench) hideObjects(name string) {
	b.replaceInReplies("Objects", `\{"address":"\w+","asMoveObject":\{"contents":\{"bcs":"[^"]+","type":\{"repr":"[^"]*`+name+`[^"]*"\}.*?"version":\d+\}`, "null")
}

// wantGap checks that a listing has a gap, and does not show a live key as dead.
func (d *harness) wantGap(words string, known ...provider.Session) {
	d.t.Helper()
	listing := must(d.List(d.t.Context(), provider.Query{Known: known}))
	if !strings.Contains(listing.Gap, words) || listing.Unopened {
		d.t.Errorf("got the gap %q and Unopened = %t; want a gap with %q", listing.Gap, listing.Unopened, words)
	}
	for _, s := range listing.Sessions {
		if !s.State.Live() {
			d.t.Errorf("%s is called %s", s.Key, s.State)
		}
	}
}

func TestMemWalTakesNoOtherObjectForTheOwnersAccount(t *testing.T) {
	stranger := sui.MustAddress("0xbad")
	for name, spoil := range map[string]func(*bench){
		"another package's": func(b *bench) {
			b.replaceInReplies("Objects", `0x\w+::account::MemWalAccount`, stranger.String()+"::account::MemWalAccount")
		},
		"another type's": func(b *bench) { b.replaceInReplies("Objects", `::MemWalAccount`, "::Other") },
		"another owner's": func(b *bench) {
			b.editObjects("MemWalAccount", func(contents []byte) []byte { return bytes.Replace(contents, b.Owner[:], stranger[:], 1) })
		},
		"one that is cut short": func(b *bench) {
			b.editObjects("MemWalAccount", func(contents []byte) []byte { return contents[:70] })
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newHarness(t, onMemWal, suisim.Options{})
			s := d.grant(nil)
			spoil(d.tamperable())
			d.wantGap("cannot be read as the owner's", s)
			_, err := d.PlanRevoke(t.Context(), provider.Revoke{Targets: []provider.Target{{Session: s}}})
			wantError(t, err, "cannot be read as the owner's")
		})
	}
}

func TestAMemWalAccountThatGoesMissingIsAGap(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	s := d.grant(nil)
	d.tamperable().hideObjects("dynamic_field::Field")
	d.wantGap("no longer shows", s)
}

func TestARegistryDroppedFromTheSettingsIsAGap(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	public := must(keyring.Generate(keyring.Ed25519)).Public()
	must(0, d.sim.AddDelegate(suisim.Delegate{Public: public, Legacy: true}))
	s := d.row(hex.EncodeToString(public))

	delete(d.Account.Settings, "legacy-registry")
	d = openHarness(t, d.sim, d.Fixture)
	d.wantGap("to add it back", s)
	if skipped := d.planRevoke(s).Skipped; len(skipped) != 1 {
		t.Errorf("the revocation passes over the key without a word: %+v", skipped)
	}
}

func TestMemWalCallsNoForeignPackage(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	s := d.grant(nil)
	legacy := sui.MustAddress(d.Account.Settings["legacy-registry"])
	foreign, _ := must(benchOn(t, d.sim).Objects(t.Context(), legacy))[legacy].Type.Is("account::AccountRegistry")
	d.Account.Settings["package"] = foreign.String()
	_, err := openHarness(t, d.sim, d.Fixture).PlanRevoke(t.Context(), provider.Revoke{Targets: []provider.Target{{Session: s}}})
	wantError(t, err, "not a version of the registry's")
}

func TestAnOldAccountIsNotUnfrozenIfItCannotBeFrozenAgain(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	public := must(keyring.Generate(keyring.Ed25519)).Public()
	must(0, d.sim.AddDelegate(suisim.Delegate{Public: public, Legacy: true}))
	d.run(d.planFreeze(true))
	s := d.row(hex.EncodeToString(public))

	// The calls are to unfreeze, remove and freeze. Only the first simulation fails.
	b := d.tamperable()
	b.rewrite.Store(new(func(request, reply string) string {
		if !strings.Contains(request, " Simulate") {
			return reply
		}
		b.rewrite.Store(nil)
		reply = strings.Replace(reply, `"SUCCESS"`, `"FAILURE"`, 1)
		return strings.Replace(reply, `"executionError":null`, `"executionError":{"message":"Error in 3rd command"}`, 1)
	}))
	plan, err := d.PlanRevoke(t.Context(), provider.Revoke{Targets: []provider.Target{{Session: s}}})
	wantError(t, err, "3rd command")
	if len(plan.Steps) > 0 {
		t.Errorf("it would send:\n%s", plan.Payload)
	}
}

func TestADubheStorageThatCannotBeReadIsAGap(t *testing.T) {
	stranger := sui.MustAddress("0xbad")
	for name, spoil := range map[string]func(*bench){
		"missing": func(b *bench) { b.hideObjects("UserStorage") },
		"another owner's": func(b *bench) {
			b.editObjects("UserStorage", func(contents []byte) []byte { return bytes.Replace(contents, b.Owner[:], stranger[:], 1) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newHarness(t, onDubhe, suisim.Options{})
			s := d.grant(nil)
			spoil(d.tamperable())
			d.wantGap("does not show your storage", s)
		})
	}
}

func TestADubheStorageThatCannotBeFoundIsAGap(t *testing.T) {
	d := newHarness(t, onDubhe, suisim.Options{})
	must(d.sim.Activate(d.sim.Dapp(), sui.MustAddress("0xb0b"), time.Hour))
	d.sim.HideEvents(true)
	d.tamperable().replaceInReplies("ByType", `::UserStorage"`, `::Other"`)
	d.wantGap("cannot be found")
}

func TestEventsThatTrailTheChainAreAGap(t *testing.T) {
	d := newHarness(t, onDubhe, suisim.Options{})
	d.tamperable().replaceInReplies("Retention", `("last":\{"sequenceNumber":\d+,"timestamp":")\d+`, "${1}1999")
	d.wantGap("index of events is behind")
}

func TestDubheGrantsNothingToTheOwnersOwnAddress(t *testing.T) {
	d := newHarness(t, onDubhe, suisim.Options{})
	// The review simulates a random key, so the contract's own refusal would come after signing.
	_, err := d.PlanGrant(t.Context(), provider.Grant{Request: provider.Request{Key: d.Account.Owner, TTL: time.Hour}})
	wantError(t, err, "owner")
}

func TestAKeyThatRevokesItselfEndsNoSuccessor(t *testing.T) {
	d := newHarness(t, onDubhe, suisim.Options{})
	s := d.grant(provider.Values{"fund": "1"})
	d.sim.Drain(sui.MustAddress(d.Account.Owner))
	plan := d.planRevoke(s)
	must(d.sim.Activate(d.sim.Dapp(), sui.MustAddress("0xb0b"), time.Hour))
	if e := d.sign(plan); e != nil {
		t.Errorf("it signed %s", e)
	}
}

func TestACancellationMustSpendTheSameCoin(t *testing.T) {
	b := newBench(t, suisim.Options{})
	b.account.OwnerKey = "owner"
	b.Client = must(sui.Open(b.account, b.env))
	unsent := must(b.payment(1)(b.ctx))
	// A transaction takes the largest 256 coins.
	for range 256 {
		b.sim.Fund(b.Owner, 100e9, 0)
	}
	_, err := b.PlanCancel(b.ctx, unsent)
	wantError(t, err, "none could be selected")
}

func TestATransactionAheadOfTheEndpointIsNotCalledLost(t *testing.T) {
	b := newBench(t, suisim.Options{})
	e := must(b.payment(1)(b.ctx))
	b.wantOutcome(e, provider.Done, "")
	b.replaceInReplies("Wait", `("effects":\{"checkpoint":\{"sequenceNumber":)\d+`, "${1}999")
	if outcome := must(b.Observe(b.ctx, e)); outcome.Status != provider.Waiting {
		t.Errorf("got %+v", outcome)
	}
}
