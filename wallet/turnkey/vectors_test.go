package turnkey

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/vectors"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session"
)

type call struct {
	Name, Path        string
	Request, Response json.RawMessage
	Expect            struct {
		Now  int64
		Keys []struct {
			Name, State string
			ExpiresAt   int64
		}
	}
}

type vectorFile struct {
	Keys   map[string]struct{ PrivateKey, PublicKey string }
	Stamps struct {
		Cases []struct{ Name, Key, Body, XStamp string }
	}
	CredentialBundles struct {
		TargetPrivateKey, TargetPublicKey string
		Valid                             []struct{ Bundle, Plaintext, SessionPublicKey string }
		Invalid                           []struct{ Why, Bundle string }
	}
	Calls  struct{ Cases []call }
	Errors struct {
		Cases []struct {
			HTTPStatus int
			Body       json.RawMessage
		}
	}
}

func loadVectors(t testing.TB) vectorFile { return vectors.Load[vectorFile](t, "turnkey") }

func (v vectorFile) call(t testing.TB, name string) call {
	t.Helper()
	i := slices.IndexFunc(v.Calls.Cases, func(c call) bool { return c.Name == name })
	if i < 0 {
		t.Fatalf("no vector named %s", name)
	}
	return v.Calls.Cases[i]
}

func p256(t testing.TB, digits string) keyring.Secret {
	t.Helper()
	raw, _ := hex.DecodeString(digits)
	secret, err := keyring.NewSecret(keyring.P256, raw)
	if err != nil {
		t.Fatal(err)
	}
	return secret
}

func TestStampVectors(t *testing.T) {
	v := loadVectors(t)
	for name, k := range v.Keys {
		if got, err := identity().OwnerOf(p256(t, k.PrivateKey)); err != nil || got != k.PublicKey {
			t.Errorf("%s: public key %s, %v; want %s", name, got, err, k.PublicKey)
		}
	}
	for _, c := range v.Stamps.Cases {
		if got, err := stamp(p256(t, v.Keys[c.Key].PrivateKey), []byte(c.Body)); err != nil || got != c.XStamp {
			t.Errorf("%s: stamp %s, %v; want %s", c.Name, got, err, c.XStamp)
		}
	}
}

func TestBundleVectors(t *testing.T) {
	v := loadVectors(t)
	target := p256(t, v.CredentialBundles.TargetPrivateKey)
	for _, c := range v.CredentialBundles.Valid {
		got, err := openBundle(c.Bundle, target)
		if err != nil || hex.EncodeToString(got.Reveal()) != c.Plaintext || publicHex(got) != c.SessionPublicKey {
			t.Errorf("opened %s, %v; want %s", publicHex(got), err, c.SessionPublicKey)
		}
		if _, err := openBundle(c.Bundle, p256(t, v.Keys["root"].PrivateKey)); err == nil {
			t.Error("another key opened the bundle")
		}
	}
	for _, c := range v.CredentialBundles.Invalid {
		if _, err := openBundle(c.Bundle, target); err == nil {
			t.Errorf("opened a bundle with: %s", c.Why)
		}
	}
	if got := compressPoint(v.CredentialBundles.TargetPublicKey); got != publicHex(target) {
		t.Errorf("compressed the target to %s, want %s", got, publicHex(target))
	}
}

const (
	vectorOrganization = "00000000-0000-4000-8000-000000000001"
	vectorUser         = "00000000-0000-4000-8000-000000000002"
)

func TestRequestVectors(t *testing.T) {
	v := loadVectors(t)
	subj := subject{Organization: vectorOrganization, User: vectorUser, OwnerIsUser: true}
	granting := func(route, key, label string, lifetime time.Duration) activityRequest {
		request := session.Grant{Request: session.Request{Key: v.Keys[key].PublicKey, Label: label}, Secret: p256(t, v.CredentialBundles.TargetPrivateKey)}
		s, err := grant{Grant: request, route: route, subject: subj, lifetime: lifetime}.activityRequest()
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	login := ref{Organization: vectorOrganization, User: vectorUser, KeyID: "00000000-0000-4000-8000-000000000011"}
	for name, ours := range map[string]activityRequest{
		"create_api_keys":           granting(routeAPIKey, "deploy", "deploy", time.Hour),
		"stamp_login":               granting(routeLogin, "login", "", 15*time.Minute),
		"create_read_write_session": granting(routeReadWrite, "", "laptop", 15*time.Minute),
		"create_read_only_session":  granting(routeReadOnly, "", "", time.Hour),
		"delete_api_keys":           deletionRequest([]session.Session{{Ref: login.encode()}}),
	} {
		c := v.call(t, name)
		var theirs activityRequest
		if err := json.Unmarshal(c.Request, &theirs); err != nil {
			t.Fatal(err)
		}
		ours.TimestampMs = theirs.TimestampMs
		got, _ := json.Marshal(ours)
		// We leave out a flag that is off.
		if want := strings.Replace(string(c.Request), `,"invalidateExisting":false`, "", 1); string(got) != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
		if path := "/public/v1/" + ours.path(); path != c.Path {
			t.Errorf("%s: path %s, want %s", name, path, c.Path)
		}
	}
}

// vectorEnv holds the vectors' root key, and their target key as every session's.
type vectorEnv struct {
	session.Env
	owner, target keyring.Secret
	memo          json.RawMessage
}

func (e *vectorEnv) Owner(context.Context) (keyring.Secret, error)          { return e.owner, nil }
func (e *vectorEnv) Secret(context.Context, string) (keyring.Secret, error) { return e.target, nil }
func (e *vectorEnv) Holds(string) bool                                      { return false }
func (e *vectorEnv) Memo() json.RawMessage                                  { return e.memo }
func (e *vectorEnv) SetMemo(memo json.RawMessage)                           { e.memo = memo }

// replay opens a provider on a server that knows only the vectors' exact requests.
func replay(t testing.TB, v vectorFile, now time.Time) *accountProvider {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.Header().Set("Date", now.UTC().Format(http.TimeFormat))
		for _, c := range v.Calls.Cases {
			if c.Path == r.URL.Path && string(c.Request) == string(body) {
				_, _ = w.Write(c.Response)
				return
			}
		}
		if strings.HasSuffix(r.URL.Path, "/list_activities") {
			_, _ = io.WriteString(w, `{"activities":[]}`)
			return
		}
		t.Errorf("no vector has %s %s", r.URL.Path, body)
	}))
	t.Cleanup(server.Close)
	env := &vectorEnv{owner: p256(t, v.Keys["root"].PrivateKey), target: p256(t, v.CredentialBundles.TargetPrivateKey)}
	opened, err := open(session.Account{
		URL: server.URL, Owner: v.Keys["root"].PublicKey, Settings: session.Values{"organization": vectorOrganization, "rate": "1000"},
	}, env)
	if err != nil {
		t.Fatal(err)
	}
	return opened.(*accountProvider)
}

func TestListingVector(t *testing.T) {
	v := loadVectors(t)
	want := v.call(t, "get_api_keys").Expect
	p := replay(t, v, time.Unix(want.Now, 0))
	listing, err := p.List(t.Context(), session.Query{})
	if err != nil || listing.Gap != "" || len(listing.Sessions) != len(want.Keys) {
		t.Fatalf("listed %+v, %v", listing, err)
	}
	for i, k := range want.Keys {
		s := listing.Sessions[i]
		state := string(s.State)
		expiry := s.ExpiresAt.Unix()
		if s.Permanent && s.ExpiresAt.IsZero() {
			state = "long-lived"
			expiry = 0
		}
		if s.Label != k.Name || state != k.State || expiry != k.ExpiresAt || s.Own != (k.Name == "root") {
			t.Errorf("got %+v, want %+v", s, k)
		}
	}
	if got := listing.Sessions[4].Permissions[0].Name; got != "profile sign-only" || listing.Notes[0] != "3 of 10 expiring keys" {
		t.Errorf("permission %q, notes %q", got, listing.Notes)
	}
	p.user = "Alice"
	owner, _ := p.owner(t.Context())
	if subj, err := p.discoverSubject(t.Context(), owner); err != nil || subj.User != vectorUser || !subj.OwnerIsUser {
		t.Errorf("by name, found %+v, %v", subj, err)
	}
}

func TestOutcomeVectors(t *testing.T) {
	v := loadVectors(t)
	p := replay(t, v, time.Now())
	submit := func(e session.Envelope, want session.Status) session.Outcome {
		t.Helper()
		out, err := p.Submit(t.Context(), e)
		if err != nil || out.Status != want {
			t.Fatalf("%s: got %+v, %v; want %s", e, out, err, want)
		}
		return out
	}
	of := func(name string) session.Envelope {
		raw, _ := json.Marshal(envelope{Body: string(v.call(t, name).Request)})
		return raw
	}
	for _, name := range []string{"create_api_keys", "stamp_login", "delete_api_keys"} {
		submit(of(name), session.Done)
	}
	if got := submit(of("create_read_write_session"), session.Done).Issued; got.Key != v.CredentialBundles.Valid[0].SessionPublicKey || got.ExpiresAt.Unix() != 1790000900 {
		t.Errorf("read-write session: %+v", got)
	}
	if got := submit(of("create_read_only_session"), session.Done).Issued; string(got.Secret.Reveal()) != "constructed-opaque-token" || got.ExpiresAt.Unix() != 1790003600 {
		t.Errorf("read-only session: %+v", got)
	}
	held := submit(of("delete_api_keys (awaiting approval)"), session.Held)
	if !strings.Contains(held.Detail, "00000000-0000-4000-8000-000000000026") {
		t.Errorf("%q lacks the activity's id", held.Detail)
	}
	submit(held.Envelope, session.Done)
	if got := submit(of("delete_api_keys (failed)"), session.Refused).Detail; !strings.Contains(got, "last long-lived credential") {
		t.Errorf("the failure reads %q", got)
	}
}

func TestErrorVectors(t *testing.T) {
	wants := []struct {
		advice string
		dead   bool
	}{{"has expired", true}, {"was deleted", true}, {"forbids it", false}, {"last long-lived", false}}
	for i, c := range loadVectors(t).Errors.Cases {
		refused := parseAPIError(wire.Reply{Status: c.HTTPStatus, Body: c.Body})
		if refused == nil || !strings.Contains(refused.Error(), wants[i].advice) || isDeadKey(refused) != wants[i].dead {
			t.Errorf("%s gave %v", c.Body, refused)
		}
	}
}
