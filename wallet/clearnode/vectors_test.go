package clearnode

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
	. "mayfly/wallet/internal/yellowtest"
)

type recorded struct {
	Keys map[string]struct {
		Private hexutil.Bytes `json:"private_key"`
		Address common.Address
	}
	V05 struct {
		Signing struct {
			Request []struct{ Key, Payload, Signature string }
			EIP712  []struct {
				Key, Signature string
				Domain         struct{ Name string }
				Message        struct {
					policy
					Challenge, Wallet string
				}
			}
		}
		Session []struct{ Frames []string }
		Errors  []struct{ Recv string }
	} `json:"v0_5"`
}

func (v recorded) signer(t *testing.T, name string) *wallet.Local {
	return Must(wallet.NewLocal(Must(keyring.NewSecret(keyring.Secp256k1, v.Keys[name].Private))(t)))(t)
}

func (v recorded) received() []string {
	var frames []string
	for _, step := range v.V05.Session {
		for _, line := range step.Frames {
			if frame, ok := strings.CutPrefix(line, "< "); ok {
				frames = append(frames, frame)
			}
		}
	}
	for _, e := range v.V05.Errors {
		frames = append(frames, e.Recv)
	}
	return frames
}

func TestRequestsMatchTheSDK(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	at := time.UnixMilli(1762417328000)
	payment := transferParams{Destination: v.Keys["other_wallet"].Address.Hex(), Allocations: []assetAmount{{Asset: "usdc", Amount: "45.5"}}}
	for i, req := range []request{
		newRequest(1, "revoke_session_key", revokeParams{Key: v.Keys["chess"].Address.Hex()}, at),
		newRequest(2, "transfer", payment, at.Add(time.Millisecond)),
		newRequest(3, "get_session_keys", struct{}{}, at.Add(2*time.Millisecond)),
	} {
		want := v.V05.Signing.Request[i]
		if err := req.sign(v.signer(t, want.Key)); err != nil {
			t.Fatal(err)
		}
		if got := string(req.frame()); got != `{"req":`+want.Payload+`,"sig":["`+want.Signature+`"]}` {
			t.Errorf("frame = %s, want %+v", got, want)
		}
	}
}

func TestPoliciesMatchTheSDK(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	for i := range 3 {
		want := v.V05.Signing.EIP712[i]
		terms := want.Message.policy
		terms.Wallet, terms.Application = want.Message.Wallet, want.Domain.Name
		if got := Must(terms.sign(t.Context(), v.signer(t, want.Key), want.Message.Challenge))(t); got.Signature.String() != want.Signature {
			t.Errorf("%s: signature = %s, want %s", want.Domain.Name, got.Signature, want.Signature)
		}
	}
}

func TestRecordedFramesAreSignedByTheNode(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	var last keyList
	for _, frame := range v.received() {
		r := Must(parseReply("ws://node", []byte(frame)))(t)
		if !r.signedBy(v.Keys["node"].Address) || r.signedBy(v.Keys["wallet"].Address) {
			t.Errorf("wrong signer for %s", frame)
		}
		if r.method == "get_session_keys" {
			last = keyList{}
			if json.Unmarshal(r.params, &last) != nil || !last.isComplete() {
				t.Errorf("cannot read %s", r.params)
			}
		}
	}
	p := &accountProvider{}
	root, chess := p.activeSession(common.Address{}, last.Records[:1]), p.activeSession(common.Address{}, last.Records[1:])
	if !root.Root || root.Cap != "unlimited" || root.Allowances != nil || len(root.Warnings) != 1 {
		t.Errorf("root key = %+v", root)
	}
	if a := chess.Allowances[0]; chess.Label != "Chess Game" || a.Limit.String() != "200" || a.Used.String() != "45" || chess.Terms.TTL != time.Hour {
		t.Errorf("chess key = %+v", chess)
	}
}

const oneKey = `{"session_keys":[{"session_key":"0x1C5A77d9FA7eF466951B2F01F724BCa3A5820b63","application":"a",` +
	`"allowances":[{"asset":"usdc","allowance":"10","used":"20"},{"asset":"usdc","allowance":"99","used":"20"}],"expires_at":"2030-01-01T00:00:00Z"}]}`

func readList(raw string) (keyList, bool) {
	var list keyList
	err := json.Unmarshal([]byte(raw), &list)
	return list, err == nil && list.isComplete()
}

func TestOverspentKeyWithARepeatedAsset(t *testing.T) {
	list, _ := readList(oneKey)
	s := (&accountProvider{}).activeSession(common.Address{}, list.Records)
	if len(s.Allowances) != 1 || s.Allowances[0].Share() != 2 {
		t.Errorf("allowances = %v, want the first alone", s.Allowances)
	}
	WantText(t, s.Warnings, "Over its allowance: it has spent 20 of 10 usdc")
}

func TestPartialListIsNotBelieved(t *testing.T) {
	for old, edited := range map[string]string{
		oneKey: `{}`, `"session_keys"`: `"session_keys":null,"x"`, `"session_key":"0x1C`: `"session_key":"0x`,
		`"application"`: `"x"`, `"expires_at"`: `"x"`,
	} {
		if _, ok := readList(strings.Replace(oneKey, old, edited, 1)); ok {
			t.Errorf("accepted a list with %s for %s", edited, old)
		}
	}
}

func TestAnUnreadableAllowanceHidesNoKey(t *testing.T) {
	for old, edited := range map[string]string{`"allowances"`: `"x"`, `"used"`: `"x"`, `"10"`: `"1e999999999"`} {
		list, ok := readList(strings.Replace(oneKey, old, edited, 1))
		if !ok {
			t.Fatalf("refused a list with %s for %s", edited, old)
		}
		if s := (&accountProvider{}).activeSession(common.Address{}, list.Records); s.Cap != "unknown cap" || len(s.Allowances) > 0 {
			t.Errorf("with %s for %s: %+v", edited, old, s)
		}
	}
}

func TestOnlyAKeylessAddressIsHidden(t *testing.T) {
	terms := placeholderPolicy("", loginApplication, yellow.Clock{})
	hidden := record{recordID: recordID{Key: terms.Key, Application: terms.Application}, Scope: terms.Scope}
	impostor := hidden
	impostor.Key = "0x1C5A77d9FA7eF466951B2F01F724BCa3A5820b63"
	if !hidden.isPlaceholder() || impostor.isPlaceholder() {
		t.Errorf("hides ours: %t; hides a real key of the same name: %t", hidden.isPlaceholder(), impostor.isPlaceholder())
	}
}

func TestDecimalsAreExact(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := decimal.New(rapid.Int64().Draw(t, "digits"), rapid.Int32Range(-18, 40).Draw(t, "exponent"))
		var got plainDecimal
		if err := json.Unmarshal([]byte(`"`+want.String()+`"`), &got); err != nil || !got.Equal(want) {
			t.Fatalf("read %s as %s, %v", want, got, err)
		}
	})
}

func FuzzReply(f *testing.F) {
	for _, frame := range vectors.Load[recorded](f, "yellow").received() {
		f.Add([]byte(frame))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		r, err := parseReply("ws://node", frame)
		if err != nil {
			return
		}
		r.signedBy(common.Address{})
		if list, ok := readList(string(r.params)); ok && len(list.Records) > 0 {
			if s := (&accountProvider{}).activeSession(common.Address{}, list.Records); len(refOf(s).Records) != len(list.Records) {
				t.Errorf("the row of %s forgets a spelling", r.params)
			}
		}
	})
}
