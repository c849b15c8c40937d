package turnkeysim

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2"
	k1 "github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

// call is an authenticated request.
type call struct {
	body  []byte
	org   *organization // the one that the body names
	user  *user
	key   *apiKey // nil under a read-only session
	stamp stamp
}

// stamp is the decoded X-Stamp header: a signature of the request's body.
type stamp struct {
	PublicKey string `json:"publicKey"`
	Scheme    string `json:"scheme"`
	Signature string `json:"signature"`
}

// authenticate finds the caller by the request's token or stamp, and checks that the
// caller may address the organization in the body.
func (s *Service) authenticate(r *http.Request, body []byte) (call, *apiError) {
	var request requestBase
	if err := json.Unmarshal(body, &request); err != nil {
		return call{}, invalid("the body is not a JSON object")
	}
	c := call{body: body, org: s.findOrganization(request.OrganizationID)}
	if c.org == nil {
		return call{}, notFound("no organization found with the given ID")
	}

	if bearer := r.Header.Get("X-Session"); bearer != "" {
		t, issued := s.tokens[bearer]
		if !issued || !s.now().Before(t.expires) {
			return call{}, unauthenticated("", "invalid or expired session")
		}
		c.user = t.user
	} else {
		raw, err := base64.RawURLEncoding.DecodeString(r.Header.Get("X-Stamp"))
		if err != nil || json.Unmarshal(raw, &c.stamp) != nil {
			return call{}, unauthenticated("", "no valid authentication signature found for request")
		}
		if !c.stamp.verifies(body) {
			return call{}, unauthenticated("SIGNATURE_INVALID", "could not verify api key signature")
		}
		c.user, c.key = s.findKey(c.stamp.PublicKey)
	}

	if c.user == nil || !c.user.mayAddress(c.org, r.URL.Path) {
		return call{}, unauthenticated("PUBLIC_KEY_NOT_FOUND", "could not find public key in organization or its parent organization")
	}
	if c.key != nil && c.key.expired(s.now()) {
		return call{}, unauthenticated("API_KEY_EXPIRED", "expired api key publicKey "+c.stamp.PublicKey)
	}
	return c, nil
}

// mayAddress reports whether the user's requests may name an organization. That can be the
// user's own, one of its sub-organizations or, for whoami only, its parent.
func (u *user) mayAddress(org *organization, path string) bool {
	if org == u.org || org.parent == u.org {
		return true
	}
	return org == u.org.parent && path == "/public/v1/query/whoami"
}

func (st stamp) verifies(body []byte) bool {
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
		uncompressed := slices.Concat([]byte{4}, public[1:], y.FillBytes(make([]byte, 32)))
		key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), uncompressed)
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
