package turnkeysim

import (
	"cmp"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/hpke"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"slices"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"

	"mayfly/keyring"
)

// defaultLifetime is that of a login or read-write session, in seconds.
const defaultLifetime = 900

// openSession registers a session key. With invalidate, it first deletes the user's keys of
// the same type. If it fails, it changes nothing.
func (s *Service) openSession(u *user, key *apiKey, invalidate bool) *apiError {
	before := u.keys
	u.keys = slices.DeleteFunc(slices.Clone(u.keys), func(k *apiKey) bool {
		return invalidate && k.Credential.Type == key.Credential.Type
	})
	apiErr := s.register(u, key)
	if apiErr != nil {
		u.keys = before
	}
	return apiErr
}

type loginIntent struct {
	PublicKey  string  `json:"publicKey"`
	Lifetime   *string `json:"expirationSeconds,omitempty"`
	Invalidate bool    `json:"invalidateExisting"`
	ProfileID  string  `json:"sessionProfileId,omitempty"`
}

type loginResult struct {
	Session string `json:"session"`
}

// claims is the payload of a login's JWT.
type claims struct {
	Expires        int64  `json:"exp"`
	PublicKey      string `json:"public_key"`
	SessionType    string `json:"session_type"`
	UserID         string `json:"user_id"`
	OrganizationID string `json:"organization_id"`
	ProfileID      string `json:"session_profile_id,omitempty"`
	Scope          string `json:"scope,omitempty"`
}

func (s *Service) login(c call, in loginIntent) (effect, *apiError) {
	lifetime, apiErr := parseLifetime(in.Lifetime)
	if apiErr != nil {
		return effect{}, apiErr
	}
	if apiErr := checkPublicKey(curveP256, in.PublicKey); apiErr != nil {
		return effect{}, apiErr
	}
	p, found := findProfile(in.ProfileID)
	if !found && in.ProfileID != "" {
		return effect{}, notFound("session profile not found")
	}
	lifetime = cmp.Or(lifetime, p.Lifetime, defaultLifetime)
	if p.Lifetime > 0 {
		lifetime = min(lifetime, p.Lifetime)
	}
	run := func(a *activity) *apiError {
		jwt, err := s.notarize(claims{
			Expires:        s.now().Unix() + lifetime,
			PublicKey:      in.PublicKey,
			SessionType:    cmp.Or(p.Name, "SESSION_TYPE_READ_WRITE"),
			UserID:         c.user.id,
			OrganizationID: c.org.id,
			ProfileID:      p.ID,
			Scope:          p.Scope,
		})
		if err != nil {
			return internalError(err)
		}
		a.Result.Login = &loginResult{Session: jwt}
		return s.openSession(c.user, &apiKey{
			Name:       "login " + a.ID[:8],
			Lifetime:   lifetime,
			Credential: credential{PublicKey: in.PublicKey, Type: "CREDENTIAL_TYPE_LOGIN", ProfileID: p.ID},
		}, in.Invalidate)
	}
	return effect{subject: c.user, publicKeys: []string{in.PublicKey}, run: run}, nil
}

// notarize signs a JWT as Turnkey does: its header says ES256, but it is hashed twice.
func (s *Service) notarize(c claims) (string, error) {
	payload, err := json.Marshal(c)
	if err != nil {
		return "", err
	}
	encode := base64.RawURLEncoding.EncodeToString
	signed := encode([]byte(`{"alg":"ES256","typ":"JWT"}`)) + "." + encode(payload)
	r, sig, err := ecdsa.Sign(rand.Reader, s.notarizer, hashTwice([]byte(signed)))
	if err != nil {
		return "", err
	}
	signature := slices.Concat(r.FillBytes(make([]byte, 32)), sig.FillBytes(make([]byte, 32)))
	return signed + "." + encode(signature), nil
}

func hashTwice(data []byte) []byte {
	once := sha256.Sum256(data)
	twice := sha256.Sum256(once[:])
	return twice[:]
}

type readWriteIntent struct {
	Target     string  `json:"targetPublicKey"`
	UserID     string  `json:"userId,omitempty"`
	Name       string  `json:"apiKeyName,omitempty"`
	Lifetime   *string `json:"expirationSeconds,omitempty"`
	Invalidate bool    `json:"invalidateExisting"`
}

type readWriteResult struct {
	identity
	KeyID  string `json:"apiKeyId"`
	Bundle string `json:"credentialBundle"`
}

func (s *Service) readWriteSession(c call, in readWriteIntent) (effect, *apiError) {
	u, apiErr := s.findUser(c.org, cmp.Or(in.UserID, c.user.id))
	if apiErr != nil {
		return effect{}, apiErr
	}
	lifetime, apiErr := parseLifetime(in.Lifetime)
	if apiErr != nil {
		return effect{}, apiErr
	}
	raw, hexErr := hex.DecodeString(in.Target)
	target, err := ecdh.P256().NewPublicKey(raw)
	if hexErr != nil || err != nil {
		return effect{}, invalid("invalid target public key")
	}
	run := func(a *activity) *apiError {
		secret, err := keyring.Generate(keyring.P256)
		if err != nil {
			return internalError(err)
		}
		bundle, err := sealBundle(secret.Reveal(), target)
		if err != nil {
			return internalError(err)
		}
		key := &apiKey{
			Name:       cmp.Or(in.Name, "read-write session "+a.ID[:8]),
			Lifetime:   cmp.Or(lifetime, defaultLifetime),
			Credential: credential{PublicKey: hex.EncodeToString(secret.Public()), Type: "CREDENTIAL_TYPE_READ_WRITE_SESSION_KEY_P256"},
		}
		if apiErr := s.openSession(u, key, in.Invalidate); apiErr != nil {
			return apiErr
		}
		a.Result.ReadWrite = &readWriteResult{identity: u.identity(), KeyID: key.ID, Bundle: bundle}
		return nil
	}
	return effect{subject: u, run: run}, nil
}

// sealBundle encrypts a private key to target with HPKE. The bundle is the Base58Check of
// the compressed encapsulated key and the ciphertext.
func sealBundle(scalar []byte, target *ecdh.PublicKey) (string, error) {
	recipient, err := hpke.NewDHKEMPublicKey(target)
	if err != nil {
		return "", err
	}
	enc, sender, err := hpke.NewSender(recipient, hpke.HKDFSHA256(), hpke.AES256GCM(), []byte("turnkey_hpke"))
	if err != nil {
		return "", err
	}
	sealed, err := sender.Seal(slices.Concat(enc, target.Bytes()), scalar)
	if err != nil {
		return "", err
	}
	x := enc[1:33]
	yParity := enc[64] & 1
	payload := slices.Concat([]byte{2 + yParity}, x, sealed)
	checksum := hashTwice(payload)[:4]
	return base58.Encode(slices.Concat(payload, checksum)), nil
}

type readOnlyResult struct {
	identity
	Session string `json:"session"`
	Expiry  int64  `json:"sessionExpiry,string"`
}

func (s *Service) readOnlySession(c call, _ struct{}) (effect, *apiError) {
	run := func(a *activity) *apiError {
		bearer := rand.Text()
		expires := s.now().Add(time.Hour).Truncate(time.Second)
		s.tokens[bearer] = token{user: c.user, activityID: a.ID, expires: expires}
		a.Result.ReadOnly = &readOnlyResult{identity: c.user.identity(), Session: bearer, Expiry: expires.Unix()}
		if s.options.ExpiryInMilliseconds {
			a.Result.ReadOnly.Expiry = expires.UnixMilli()
		}
		return nil
	}
	return effect{subject: c.user, run: run}, nil
}
