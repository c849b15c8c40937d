package nitronode

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
	. "mayfly/wallet/internal/yellowtest"
)

type signing struct {
	State    state
	Message  string
	Metadata common.Hash `json:"metadata_hash"`
	UserSig  string      `json:"user_sig"`
	KeySig   string      `json:"session_key_sig"`
}

type recorded struct {
	Keys map[string]struct {
		Private hexutil.Bytes `json:"private_key"`
	}
	V14 struct {
		Signing struct{ Channel, App signing }
		Frames  []struct{ Name, Send, Recv string }
	} `json:"v1_4"`
}

func (v recorded) signer(t *testing.T, name string) *wallet.Local {
	return Must(wallet.NewLocal(Must(keyring.NewSecret(keyring.Secp256k1, v.Keys[name].Private))(t)))(t)
}

// listed returns the states in a frame, taken to be of one kind.
func listed(raw []byte, k kind) []state {
	var reply struct{ States []state }
	f, err := parseFrame("ws://node", raw)
	if err != nil || json.Unmarshal(f.payload, &reply) != nil {
		return nil
	}
	for i := range reply.States {
		reply.States[i].Kind = k
	}
	return reply.States
}

func (v recorded) states(t *testing.T, name string, k kind) []state {
	for _, f := range v.V14.Frames {
		if f.Name == name {
			return listed([]byte(f.Recv), k)
		}
	}
	t.Fatalf("no frame named %q", name)
	return nil
}

func TestSignaturesMatchTheNodesOwn(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	for k, want := range map[kind]signing{channelKind: v.V14.Signing.Channel, appKind: v.V14.Signing.App} {
		s := want.State
		s.Kind = k
		if err := s.sign(t.Context(), v.signer(t, "wallet"), v.signer(t, "chess")); err != nil {
			t.Fatal(err)
		}
		if hexutil.Encode(s.message()) != want.Message || s.UserSig != want.UserSig || s.KeySig != want.KeySig {
			t.Errorf("%s: signed %x as %+v, want %+v", k, s.message(), s, want)
		}
		if hash, _ := s.signedMetadataHash(); hash != want.Metadata {
			t.Errorf("%s: metadata = %s, want %s", k, hash, want.Metadata)
		}
	}
}

func TestRevocationMatchesTheRecordedOne(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	want := v.states(t, "list with include_inactive", channelKind)[0]
	s := v.states(t, "list", channelKind)[0].revocation()
	s.ExpiresAt = want.ExpiresAt
	if err := s.sign(t.Context(), v.signer(t, "wallet"), nil); err != nil || !reflect.DeepEqual(s, want) {
		t.Errorf("revocation = %+v, %v; want %+v", s, err, want)
	}
	if got := endedSession([]state{want}, session.Session{}); got.State != session.Revoked {
		t.Errorf("state = %s", got.State)
	}
}

func TestRecordedKindsMakeOneRow(t *testing.T) {
	v := vectors.Load[recorded](t, "yellow")
	states := append(v.states(t, "list", channelKind), v.states(t, "list app keys", appKind)...)
	s := activeSession(states)
	if s.Key != "0x1C5A77d9FA7eF466951B2F01F724BCa3A5820b63" || s.Label != "chess" || s.Cap != "no cap" ||
		s.ExpiresAt.Unix() != 1893456000 || len(s.Permissions) != 4 {
		t.Errorf("row = %+v", s)
	}
	// It was signed as usdc, eth, and is listed as eth, usdc.
	if hash, ok := states[0].signedMetadataHash(); ok {
		t.Errorf("offers the hash %s, which the wallet did not sign", hash)
	}
}

func TestStatesSurviveTheJournal(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		names := rapid.SliceOf(rapid.String())
		s := state{
			Kind: rapid.SampledFrom(kinds).Draw(t, "kind"), Version: rapid.Uint64().Draw(t, "version"),
			Assets: names.Draw(t, "assets"), Apps: names.Draw(t, "apps"), AppSessions: names.Draw(t, "sessions"),
		}.nextVersion(rapid.Int64Min(0).Draw(t, "expiry"))
		raw, _ := json.Marshal(envelope{States: []state{s}})
		if got, err := parseEnvelope(raw); err != nil || !reflect.DeepEqual(got.States[0], s) {
			t.Fatalf("read %s as %+v, %v", raw, got, err)
		}
	})
}

func FuzzFrame(f *testing.F) {
	for _, frame := range vectors.Load[recorded](f, "yellow").V14.Frames {
		f.Add([]byte(frame.Recv))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, k := range kinds {
			for _, s := range listed(raw, k) {
				if !s.isComplete() {
					continue
				}
				s.signedMetadataHash()
				if _, err := json.Marshal(activeSession([]state{s})); err != nil {
					t.Errorf("the row of %+v cannot be saved: %v", s, err)
				}
			}
		}
	})
}
