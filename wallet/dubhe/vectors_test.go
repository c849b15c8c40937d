package dubhe

import (
	"cmp"
	"encoding/hex"
	"testing"
	"time"

	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

func TestVectors(t *testing.T) {
	v := vectors.Load[struct {
		Dubhe struct {
			Params struct {
				Framework sui.Address `json:"framework_package"`
				Package   sui.Address `json:"dapp_package"`
				DappKey   string      `json:"dapp_key_as_stored"`
				Hub       sui.Address `json:"dapp_hub"`
				Storage   sui.Address `json:"user_storage"`
				Dapp      sui.Address `json:"dapp_storage"`
			}
			Key struct {
				Seed    string `json:"seed_hex"`
				Address sui.Address
				Forms   []string `json:"accepted_forms"`
			} `json:"session_key"`
			Transactions []struct {
				Name string
				Kind string `json:"kind_hex"`
			}
		}
	}](t, "move").Dubhe
	hub, storage, dapp := sui.Shared{ID: v.Params.Hub, Since: 11}, sui.Shared{ID: v.Params.Storage, Since: 22}, sui.Shared{ID: v.Params.Dapp, Since: 33}
	a, err := contract{pkg: v.Params.Framework}.forDapp(slotOf(v.Params.Framework, v.Params.DappKey))
	b := a
	b.hub = &hub
	calls := map[string]sui.Call{
		"activate_session_A": a.activate(storage, v.Key.Address, time.Hour), "deactivate_session_A": a.deactivate(storage),
		"activate_session_B": b.activate(storage, v.Key.Address, time.Hour), "deactivate_session_B": b.deactivate(storage),
		"init_user_storage": joinCall(v.Params.Package, hub, dapp),
	}
	if err != nil || len(v.Transactions) != len(calls) {
		t.Fatalf("%d vectors for %d calls, %v", len(v.Transactions), len(calls), err)
	}
	for _, tx := range v.Transactions {
		if got := hex.EncodeToString(sui.Kind(calls[tx.Name])); got != tx.Kind {
			t.Errorf("%s:\n got %s\nwant %s", tx.Name, got, tx.Kind)
		}
	}

	seed, _ := hex.DecodeString(v.Key.Seed)
	secret, _ := keyring.NewSecret(keyring.Ed25519, seed)
	export := new(accountProvider).Export(session.Session{}, secret)
	if key, _ := Protocol().Identity.KeyOf(secret); key != v.Key.Address.String() || export.Env[0] != (session.Variable{Name: "PRIVATE_KEY", Value: v.Key.Forms[0]}) {
		t.Errorf("key %s exports as %+v", key, export)
	}
}

// Anyone can publish a lookalike, so the bytes of an object or event are hostile.
func FuzzDecode(f *testing.F) {
	whole := bcs.Writer(make([]byte, 32))
	whole.Text("d0::dapp_key::DappKey")
	f.Add(append([]byte(whole), make([]byte, 160)...))
	f.Fuzz(func(t *testing.T, raw []byte) {
		as := func(name string) sui.Object {
			return sui.Object{Value: sui.Value{Type: sui.TypeName("0x2::" + name), BCS: raw}}
		}
		if s, ok := decodeStorage(as(typeStorage)); ok && (len(raw) < 185 || s.unsettledWrites() > s.writes || s.deadline.Year() > 9999) {
			t.Errorf("%x was read as %+v", raw, s)
		}
		if d, ok := decodeDapp(as(typeDapp)); ok && 32*len(d.packages) > len(raw) {
			t.Errorf("%x was read as %+v", raw, d)
		}
		if n, ok := decodeActivation(sui.Event{Value: as(eventActivated).Value}, sui.Address{}); ok && n.slot.framework() != sui.MustAddress("0x2") {
			t.Errorf("%x moved to the framework of %s", raw, n.slot)
		}
	})
}

func TestBuiltInIdsAreWhole(t *testing.T) {
	for _, network := range sui.Networks() {
		if len(builtIn[network.Name]) == 0 {
			t.Errorf("%s has no framework", network.Name)
		}
		for _, d := range builtIn[network.Name] {
			for _, id := range []string{d.framework, cmp.Or(d.hub, d.framework)} {
				if _, err := sui.ParseAddress(id); err != nil {
					t.Errorf("%s: %v", id, err)
				}
			}
		}
	}
}
