package turnkey

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/session/provider"
)

func TestOwnerSpellings(t *testing.T) {
	id := identity()
	seeded.Check(t, func(t *rapid.T) {
		raw := rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "scalar")
		secret, err := keyring.NewSecret(rapid.SampledFrom(id.OwnerKinds).Draw(t, "kind"), raw)
		if err != nil {
			t.Skip("outside the curve's range")
		}
		owner, _ := id.OwnerOf(secret)
		key, _ := id.KeyOf(secret)
		prefix := rapid.SampledFrom([]string{"", "0x", "0X"}).Draw(t, "prefix")
		typed := " " + strings.TrimSuffix(owner, key) + prefix + strings.ToUpper(key) + "\r\n"
		if got, err := id.ParseOwner(typed); err != nil || got != owner {
			t.Fatalf("owner %q, %v; want %s", got, err, owner)
		}
		if got, err := id.ParseKey(typed); err != nil || got != key {
			t.Fatalf("key %q, %v; want %s", got, err, key)
		}
		_, err = id.ParseOwner(prefix + id.FormatOwner(secret))
		if err == nil || !strings.Contains(err.Error(), "private key") || strings.Contains(err.Error(), hex.EncodeToString(raw)) {
			t.Fatalf("a secret given as the owner: %v", err)
		}
	})
}

func TestSettings(t *testing.T) {
	root := loadVectors(t).Keys["root"]
	account := func(name, value string) session.Account {
		a := session.Account{URL: "http://127.0.0.1:1/", Owner: root.PublicKey, Settings: session.Values{"organization": vectorOrganization}}
		a.Settings[name] = value
		return a
	}
	opened, err := open(account("organization", " ABCDEF00-0000-4000-8000-000000000001 "), nil)
	if err != nil {
		t.Fatal(err)
	}
	if p := opened.(*accountProvider); p.limiter.Limit() != 1 || p.limiter.Burst() != 1 || p.organization != "abcdef00-0000-4000-8000-000000000001" {
		t.Errorf("%v requests a second, burst %d, organization %s", p.limiter.Limit(), p.limiter.Burst(), p.organization)
	}
	for _, bad := range [][2]string{
		{"organization", ""}, {"organization", "acme"}, {"organization", root.PrivateKey}, {"organization", root.PrivateKey[:32]},
		{"user", root.PrivateKey}, {"rate", "0"}, {"rate", "-1"}, {"rate", "NaN"}, {"rate", "Inf"}, {"rate", "1,5"},
	} {
		_, err := open(account(bad[0], bad[1]), nil)
		if err == nil || !strings.HasPrefix(err.Error(), bad[0]+": ") || strings.Contains(err.Error(), root.PrivateKey[:8]) {
			t.Errorf("%s = %q gave %v", bad[0], bad[1], err)
		}
	}
}

func TestOddLifetimes(t *testing.T) {
	p := &accountProvider{env: &vectorEnv{}}
	for lifetime, want := range map[string]time.Time{
		`null`: {}, `"0"`: {}, `"18446744073709551615"`: time.Unix(lastSecond, 0),
	} {
		r := keySnapshot{serverTime: time.Now()}
		reply := `{"apiKeys":[{"apiKeyId":"1","credential":{"publicKey":"02AB","type":"NEW"},"createdAt":{"seconds":"5"},"expirationSeconds":` + lifetime + `}]}`
		if err := json.Unmarshal([]byte(reply), &r.keyList); err != nil {
			t.Fatal(err)
		}
		s := p.keySessions(r)[0]
		if s.State != session.Active || !s.ExpiresAt.Equal(want) || s.Permanent != want.IsZero() || s.Key != "02ab" || s.Details[0].Value != "NEW" {
			t.Errorf("lifetime %s gave %+v", lifetime, s)
		}
	}
}

func TestOurClockEndsNoKey(t *testing.T) {
	past := time.Now().Add(-time.Hour)
	if state, _ := stateAt(past, time.Time{}); state != session.Unknown {
		t.Errorf("with no time from Turnkey: %s", state)
	}
	if state, _ := stateAt(past, past.Add(-time.Second)); state != session.Active {
		t.Errorf("with Turnkey's clock behind: %s", state)
	}
}

func FuzzParseOwner(f *testing.F) {
	for _, k := range loadVectors(f).Keys {
		f.Add(k.PublicKey)
		f.Add(k.PrivateKey)
		f.Add(ed25519Prefix + k.PublicKey[2:])
	}
	f.Fuzz(func(t *testing.T, typed string) {
		owner, err := parseOwner(typed)
		if err != nil {
			return
		}
		if again, err := parseOwner(owner); err != nil || again != owner {
			t.Errorf("%q is not canonical: %q, %v", owner, again, err)
		}
	})
}

func FuzzOpenBundle(f *testing.F) {
	v := loadVectors(f).CredentialBundles
	genuine := map[string]bool{}
	for _, c := range v.Valid {
		genuine[c.SessionPublicKey] = true
		f.Add(c.Bundle)
	}
	f.Add(v.Invalid[2].Bundle)
	f.Add("€\xff")
	target := p256(f, v.TargetPrivateKey)
	f.Fuzz(func(t *testing.T, bundle string) {
		if secret, err := openBundle(bundle, target); err == nil && !genuine[publicHex(secret)] {
			t.Errorf("%q opened to a key that was never sealed", bundle)
		}
	})
}

// Whatever a reply holds, its rows must fit the state file.
func FuzzRows(f *testing.F) {
	for _, c := range loadVectors(f).Calls.Cases {
		f.Add([]byte(c.Response))
	}
	p := &accountProvider{env: &vectorEnv{}}
	f.Fuzz(func(t *testing.T, body []byte) {
		var reply struct {
			keyList
			activityReply
		}
		if json.Unmarshal(body, &reply) != nil {
			return
		}
		rows := append(p.keySessions(keySnapshot{keyList: reply.keyList}), p.pendingSessions(reply.Activity, subject{})...)
		for _, s := range append(rows, readOnlySession(reply.Activity, subject{}, time.Time{})) {
			if _, err := json.Marshal(s); err != nil || !s.State.Live() || s.Terms.TTL < 0 {
				t.Errorf("row %+v: %v", s, err)
			}
		}
	})
}

func TestOnlyForeignTextIsAFormatError(t *testing.T) {
	offCurve := "05" + strings.Repeat("ab", 32)
	for typed, want := range map[string]bool{"hello": true, offCurve: false, strings.Repeat("ab", 32): false} {
		_, err := identity().ParseOwner(typed)
		if _, got := errors.AsType[*provider.FormatError](err); err == nil || got != want {
			t.Errorf("%.10s: got %#v; want a FormatError: %t", typed, err, want)
		}
	}
}
