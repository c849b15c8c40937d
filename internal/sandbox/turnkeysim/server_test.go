package turnkeysim

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/base64"
	"encoding/hex"
	"math/big"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/vectors"
)

type vectorFile struct {
	Keys   map[string]struct{ PublicKey string }
	Stamps struct {
		Cases []struct{ Name, Key, Body, XStamp string }
	}
	SessionJWT struct{ NotarizerPublicKey, JWT string }
}

func started(t *testing.T) *Service {
	s, err := Start(Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// The stamps here are the official SDK's, so the client has no part in this.
func TestJudgesTheSDKsStamps(t *testing.T) {
	v := vectors.Load[vectorFile](t, "turnkey")
	s := started(t)
	s.root.org.id = "00000000-0000-4000-8000-000000000001"
	s.Advance(time.Until(time.Unix(1790000000, 0)))
	whoami, login := v.Stamps.Cases[0], v.Stamps.Cases[1]
	send := func(path, body, stamp string, status int, phrase string) {
		t.Helper()
		r := httptest.NewRequest(http.MethodPost, "/public/v1/"+path, strings.NewReader(body))
		w := httptest.NewRecorder()
		r.Header.Set("X-Stamp", stamp)
		s.routes().ServeHTTP(w, r)
		if w.Code != status || !strings.Contains(w.Body.String(), phrase) {
			t.Errorf("%s gave %d %s; want %d %s", path, w.Code, w.Body, status, phrase)
		}
	}
	send("query/whoami", whoami.Body, whoami.XStamp, http.StatusUnauthorized, "PUBLIC_KEY_NOT_FOUND")

	key := &apiKey{Name: "vector", Lifetime: 7200, Credential: credential{PublicKey: v.Keys["root"].PublicKey}}
	if apiErr := s.register(s.root, key); apiErr != nil {
		t.Fatal(apiErr.Message)
	}
	send("query/whoami", whoami.Body, whoami.XStamp, http.StatusOK, s.root.id)
	send("query/whoami", whoami.Body+" ", whoami.XStamp, http.StatusUnauthorized, "SIGNATURE_INVALID")
	send("query/whoami", whoami.Body, "", http.StatusUnauthorized, "no valid authentication")
	for range 2 {
		send("submit/stamp_login", login.Body, login.XStamp, http.StatusOK, statusCompleted)
	}
	if len(s.activities) != 1 {
		t.Errorf("one body made %d activities", len(s.activities))
	}
	s.Advance(61 * time.Minute)
	send("submit/stamp_login", login.Body, login.XStamp, http.StatusBadRequest, "timestamp")
	s.Advance(time.Hour)
	send("query/whoami", whoami.Body, whoami.XStamp, http.StatusUnauthorized, "API_KEY_EXPIRED")
}

func TestSignsTokensAsTheNotarizerDoes(t *testing.T) {
	verifies := func(key *ecdsa.PublicKey, jwt string) bool {
		dot := strings.LastIndex(jwt, ".")
		rs, _ := base64.RawURLEncoding.DecodeString(jwt[dot+1:])
		return ecdsa.Verify(key, hashTwice([]byte(jwt[:dot])), new(big.Int).SetBytes(rs[:32]), new(big.Int).SetBytes(rs[32:]))
	}
	v := vectors.Load[vectorFile](t, "turnkey").SessionJWT
	s := started(t)
	point, _ := hex.DecodeString(v.NotarizerPublicKey)
	theirs, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
	if err != nil || !verifies(theirs, v.JWT) {
		t.Fatalf("the vector does not verify: %v", err)
	}
	if ours, err := s.notarize(claims{Expires: 1}); err != nil || !verifies(&s.notarizer.PublicKey, ours) {
		t.Errorf("%s does not verify: %v", ours, err)
	}
}
