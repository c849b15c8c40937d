package turnkeysim

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2"
	k1 "github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

const maxBody = 1 << 20

// refusal is an error reply, or the failure of an activity.
type refusal struct {
	status  int
	Code    int           `json:"code"`
	Message string        `json:"message"`
	Details []errorDetail `json:"details"`
}

type errorDetail struct {
	Type string `json:"@type"`
	Code string `json:"turnkeyErrorCode"`
}

func refuse(status, grpc int, code, message string) *refusal {
	r := &refusal{status: status, Code: grpc, Message: message, Details: []errorDetail{}}
	if code != "" {
		r.Details = append(r.Details, errorDetail{"type.googleapis.com/errors.v1.TurnkeyErrorDetail", code})
	}
	return r
}

func invalid(message string) *refusal  { return refuse(http.StatusBadRequest, 3, "", message) }
func notFound(message string) *refusal { return refuse(http.StatusNotFound, 5, "", message) }

func unauthenticated(code, message string) *refusal {
	return refuse(http.StatusUnauthorized, 16, code, message)
}

func unauthorized() *refusal {
	return refuse(http.StatusForbidden, 7, "REQUEST_NOT_AUTHORIZED", "request not authorized")
}

// call is an authenticated request.
type call struct {
	body  []byte
	org   *organization // the one that the body names
	user  *user
	key   *apiKey // nil under a read-only session
	stamp stamp
}

type stamp struct {
	PublicKey string `json:"publicKey"`
	Scheme    string `json:"scheme"`
	Signature string `json:"signature"`
}

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	const query = "POST /public/v1/query/"
	mux.Handle(query+"whoami", serve(s, s.whoami))
	mux.Handle(query+"get_api_keys", serve(s, s.getAPIKeys))
	mux.Handle(query+"list_users", serve(s, s.listUsers))
	mux.Handle(query+"get_session_profiles", serve(s, s.getProfiles))
	mux.Handle(query+"get_activity", serve(s, s.getActivity))
	mux.Handle(query+"list_activities", serve(s, s.listActivities))
	const submit = "POST /public/v1/submit/"
	mux.Handle(submit+"create_api_keys", serveActivity(s, kindCreateKeys, s.createKeys))
	mux.Handle(submit+"delete_api_keys", serveActivity(s, kindDeleteKeys, s.deleteKeys))
	mux.Handle(submit+"stamp_login", serveActivity(s, kindLogin, s.login))
	mux.Handle(submit+"create_read_write_session", serveActivity(s, kindReadWrite, s.readWriteSession))
	mux.Handle(submit+"create_read_only_session", serveActivity(s, kindReadOnly, s.readOnlySession))
	mux.Handle(submit+"reject_activity", serve(s, s.reject))
	return mux
}

// serve authenticates a request, decodes it strictly and answers it, all under
// the service's lock.
func serve[In, Out any](s *Service, answer func(call, In) (Out, *refusal)) http.HandlerFunc {
	respond := func(r *http.Request, body []byte) (out Out, refused *refusal) {
		c, refused := s.authenticate(r, body)
		if refused != nil {
			return out, refused
		}
		var in In
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&in); err != nil {
			return out, invalid(err.Error())
		}
		return answer(c, in)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			http.Error(w, "unreadable body", http.StatusBadRequest)
			return
		}
		var reply bytes.Buffer
		status := http.StatusOK
		s.mu.Lock()
		if out, refused := respond(r, body); refused != nil {
			status = refused.status
			_ = json.NewEncoder(&reply).Encode(refused) // plain data always encodes
		} else {
			_ = json.NewEncoder(&reply).Encode(out)
		}
		w.Header().Set("Date", s.now().UTC().Format(http.TimeFormat))
		s.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = reply.WriteTo(w)
	}
}

func (s *Service) authenticate(r *http.Request, body []byte) (call, *refusal) {
	c := call{body: body}
	var named inOrganization
	if err := json.Unmarshal(body, &named); err != nil {
		return c, invalid("the body is not a JSON object")
	}
	for _, u := range s.users {
		if u.org.id == named.OrganizationID {
			c.org = u.org
		}
	}
	if c.org == nil {
		return c, notFound("no organization found with the given ID")
	}
	if bearer := r.Header.Get("X-Session"); bearer != "" {
		t, issued := s.tokens[bearer]
		if !issued || !s.now().Before(t.expires) {
			return c, unauthenticated("", "invalid or expired session")
		}
		c.user = t.user
	} else {
		raw, err := base64.RawURLEncoding.DecodeString(r.Header.Get("X-Stamp"))
		if err != nil || json.Unmarshal(raw, &c.stamp) != nil {
			return c, unauthenticated("", "no valid authentication signature found for request")
		}
		if !c.stamp.signs(body) {
			return c, unauthenticated("SIGNATURE_INVALID", "could not verify api key signature")
		}
		c.user, c.key = s.findKey(c.stamp.PublicKey)
	}
	// Only whoami lets a sub-organization's key name the parent.
	whoami := r.URL.Path == "/public/v1/query/whoami"
	switch {
	case c.user == nil, c.user.org != c.org && c.user.org != c.org.parent && (!whoami || c.user.org.parent != c.org):
		return c, unauthenticated("PUBLIC_KEY_NOT_FOUND", "could not find public key in organization or its parent organization")
	case c.key != nil && c.key.expired(s.now()):
		return c, unauthenticated("API_KEY_EXPIRED", "expired api key publicKey "+c.stamp.PublicKey)
	}
	return c, nil
}

func (st stamp) signs(body []byte) bool {
	public, err := hex.DecodeString(st.PublicKey)
	if err != nil {
		return false
	}
	signature, err := hex.DecodeString(st.Signature)
	if err != nil {
		return false
	}
	digest := sha256.Sum256(body)
	switch st.Scheme {
	case "SIGNATURE_SCHEME_TK_API_P256":
		x, y := elliptic.UnmarshalCompressed(elliptic.P256(), public)
		if x == nil {
			return false
		}
		key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, public[1:], y.FillBytes(make([]byte, 32))))
		return err == nil && ecdsa.VerifyASN1(key, digest[:], signature)
	case "SIGNATURE_SCHEME_TK_API_SECP256K1":
		key, keyErr := btcec.ParsePubKey(public)
		parsed, err := k1.ParseDERSignature(signature)
		return keyErr == nil && err == nil && parsed.Verify(digest[:], key)
	case "SIGNATURE_SCHEME_TK_API_ED25519":
		return len(public) == ed25519.PublicKeySize && ed25519.Verify(public, body, signature)
	}
	return false
}
