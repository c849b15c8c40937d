package memwal

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
)

func TestVectors(t *testing.T) {
	v := vectors.Load[struct {
		MemWal struct {
			Params struct {
				Package, Account, Registry sui.Address
				Label                      string
			}
			Key struct {
				Seed    string `json:"seed_hex"`
				Public  string `json:"public_key_hex"`
				Address sui.Address
			} `json:"delegate_key"`
			Entry struct {
				Table sui.Address `json:"table_id"`
				Owner sui.Address
				Field sui.Address `json:"field_object_id"`
			} `json:"registry_entry"`
			Transactions []struct {
				Name string
				Kind string `json:"kind_hex"`
			}
			Relayer struct {
				Requests []struct{ Headers map[string]string }
			} `json:"relayer_requests"`
		}
	}](t, "move").MemWal
	seed, _ := hex.DecodeString(v.Key.Seed)
	secret, _ := keyring.NewSecret(keyring.Ed25519, seed)
	if key, _ := keyOf(secret); key != v.Key.Public || sui.AddressOf(keyring.Ed25519, secret.Public()) != v.Key.Address {
		t.Errorf("key %s", key)
	}
	if raw := new(accountProvider).Export(session.Session{}, secret).Raw; raw != v.Key.Seed {
		t.Errorf("exported as %s", raw)
	}

	registry := sui.Object{Value: sui.Value{Type: "0x2::account::AccountRegistry", BCS: append(make([]byte, 32), v.Entry.Table[:]...)}}
	if d := (&accountProvider{Client: &sui.Client{Owner: v.Entry.Owner}}).decodeRegistry(v.Params.Registry, registry); d.entryID != v.Entry.Field {
		t.Errorf("registry entry %s, %v", d.entryID, d.err)
	}

	account, public := sui.Shared{ID: v.Params.Account, Since: 44}, secret.Public()
	gen1 := contract{pkg: v.Params.Package, registry: sui.Shared{ID: v.Params.Registry, Since: 55}}
	gen2 := gen1
	gen2.gen2 = true
	calls := map[string][]sui.Call{ // the first generation gets no new keys
		"create_account":           {gen2.create()},
		"add_delegate_key_gen2":    {gen2.add(account, public, v.Params.Label)},
		"remove_delegate_key_gen1": {gen1.remove(account, public)},
		"remove_delegate_key_gen2": {gen2.remove(account, public)},
		"remove_then_freeze_gen2":  {gen2.remove(account, public), gen2.freeze(account)},
	}
	for _, tx := range v.Transactions {
		if got := hex.EncodeToString(sui.Kind(calls[tx.Name]...)); calls[tx.Name] != nil && got != tx.Kind {
			t.Errorf("%s:\n got %s\nwant %s", tx.Name, got, tx.Kind)
		}
		delete(calls, tx.Name)
	}
	if len(calls) > 0 {
		t.Errorf("%d calls have no vector", len(calls))
	}

	want := v.Relayer.Requests[0].Headers
	got := signedGet(secret, whoamiPath, account.ID, time.Unix(1800000000, 0), want["x-nonce"])
	for name, value := range want {
		if strings.HasPrefix(name, "x-") && got.Get(name) != value {
			t.Errorf("header %s is %q, want %q", name, got.Get(name), value)
		}
	}
}

func TestBuiltInEndpointsGoTogether(t *testing.T) {
	for _, n := range sui.Networks() {
		p, err := open(session.Account{Network: n.Name, URL: n.URL, Owner: sui.Clock.ID.String()}, nil)
		if err != nil || len(p.(*accountProvider).registries) != 2 {
			t.Errorf("%s: %+v, %v", n.Name, p, err)
		}
	}
	mainnet, own := sui.Networks()[0], sui.Clock.ID.String()
	for _, c := range []struct {
		url, registry   string
		relayer, legacy bool
	}{{mainnet.URL, "", true, true}, {"http://127.0.0.1:1", "", false, true}, {mainnet.URL, own, false, false}} {
		values := withDefaults(session.Account{Network: mainnet.Name, URL: c.url, Settings: session.Values{settingRegistry: c.registry}})
		if values[settingRegistry] == "" || c.relayer != (values[settingRelayer] != "") || c.legacy != (values[settingLegacy] != "") {
			t.Errorf("%+v gave %v", c, values)
		}
	}
}

func TestKeysReadInAnySpelling(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := hex.EncodeToString(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "key"))
		for _, typed := range []string{want, "0x" + want, " 0X" + strings.ToUpper(want) + "\r\n"} {
			if got, err := parseKey(typed); err != nil || got != want {
				t.Fatalf("%q gave %s, %v", typed, got, err)
			}
		}
		for _, typed := range []string{want[1:], want[2:], want + want, "suiprivkey1" + want} {
			if _, err := parseKey(typed); err == nil || strings.Contains(err.Error(), want[4:20]) {
				t.Fatalf("%q gave %v", typed, err)
			}
		}
	})
}

func FuzzDecodeAccount(f *testing.F) {
	f.Add(append(make([]byte, 64), append([]byte{1}, make([]byte, 60)...)...))
	f.Fuzz(func(t *testing.T, raw []byte) {
		const fixed, leastKey = 74, 42
		if a, err := decodeAccount(sui.Object{Value: sui.Value{BCS: raw}}); err == nil && fixed+leastKey*len(a.keys) > len(raw) {
			t.Errorf("%x was read as %+v", raw, a)
		}
	})
}
