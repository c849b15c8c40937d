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
	"net/http"
	"slices"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"

	"mayfly/keyring"
)

const defaultLifetime = 900

func internal(err error) *refusal {
	return refuse(http.StatusInternalServerError, 13, "", err.Error())
}

// open registers a session key, first clearing those of its type if asked.
func (s *Service) open(u *user, key *apiKey, invalidate bool) *refusal {
	before := u.keys
	u.keys = slices.DeleteFunc(slices.Clone(u.keys), func(k *apiKey) bool {
		return invalidate && k.Credential.Type == key.Credential.Type
	})
	refused := s.register(u, key)
	if refused != nil {
		u.keys = before
	}
	return refused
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

type claims struct {
	Expires        int64  `json:"exp"`
	PublicKey      string `json:"public_key"`
	SessionType    string `json:"session_type"`
	UserID         string `json:"user_id"`
	OrganizationID string `json:"organization_id"`
	ProfileID      string `json:"session_profile_id,omitempty"`
	Scope          string `json:"scope,omitempty"`
}

func (s *Service) login(c call, in loginIntent) (deed, *refusal) {
	lifetime, refused := parseLifetime(in.Lifetime)
	if refused = cmp.Or(refused, checkPublicKey(curveP256, in.PublicKey)); refused != nil {
		return deed{}, refused
	}
	p, found := findProfile(in.ProfileID)
	if !found && in.ProfileID != "" {
		return deed{}, notFound("session profile not found")
	}
	lifetime = cmp.Or(lifetime, p.Lifetime, defaultLifetime)
	lifetime = min(lifetime, cmp.Or(p.Lifetime, lifetime))
	return deed{subject: c.user, registers: []string{in.PublicKey}, run: func(a *activity) *refusal {
		jwt, err := s.notarize(claims{
			Expires: s.now().Unix() + lifetime, PublicKey: in.PublicKey, SessionType: cmp.Or(p.Name, "SESSION_TYPE_READ_WRITE"),
			UserID: c.user.id, OrganizationID: c.org.id, ProfileID: p.ID, Scope: p.Scope,
		})
		if err != nil {
			return internal(err)
		}
		a.Result.Login = &loginResult{jwt}
		return s.open(c.user, &apiKey{
			Name: "login " + a.ID[:8], Lifetime: lifetime,
			Credential: credential{PublicKey: in.PublicKey, Type: "CREDENTIAL_TYPE_LOGIN", ProfileID: p.ID},
		}, in.Invalidate)
	}}, nil
}

// notarize makes Turnkey's kind of JWT, which says ES256 but hashes twice.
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
	return signed + "." + encode(append(r.FillBytes(make([]byte, 32)), sig.FillBytes(make([]byte, 32))...)), nil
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

func (s *Service) readWriteSession(c call, in readWriteIntent) (deed, *refusal) {
	u, noUser := s.findUser(c.org, cmp.Or(in.UserID, c.user.id))
	lifetime, refused := parseLifetime(in.Lifetime)
	if refused = cmp.Or(noUser, refused); refused != nil {
		return deed{}, refused
	}
	raw, hexErr := hex.DecodeString(in.Target)
	target, err := ecdh.P256().NewPublicKey(raw)
	if hexErr != nil || err != nil {
		return deed{}, invalid("invalid target public key")
	}
	return deed{subject: u, run: func(a *activity) *refusal {
		secret, err := keyring.Generate(keyring.P256)
		if err != nil {
			return internal(err)
		}
		bundle, err := seal(secret.Reveal(), target)
		if err != nil {
			return internal(err)
		}
		key := &apiKey{
			Name: cmp.Or(in.Name, "read-write session "+a.ID[:8]), Lifetime: cmp.Or(lifetime, defaultLifetime),
			Credential: credential{PublicKey: hex.EncodeToString(secret.Public()), Type: "CREDENTIAL_TYPE_READ_WRITE_SESSION_KEY_P256"},
		}
		refused := s.open(u, key, in.Invalidate)
		a.Result.ReadWrite = &readWriteResult{u.identity(), key.ID, bundle}
		return refused
	}}, nil
}

// seal makes a credential bundle.
func seal(scalar []byte, target *ecdh.PublicKey) (string, error) {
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
	payload := slices.Concat([]byte{2 | enc[64]&1}, enc[1:33], sealed)
	return base58.Encode(slices.Concat(payload, hashTwice(payload)[:4])), nil
}

type readOnlyResult struct {
	identity
	Session string `json:"session"`
	Expiry  int64  `json:"sessionExpiry,string"`
}

func (s *Service) readOnlySession(c call, _ struct{}) (deed, *refusal) {
	return deed{subject: c.user, run: func(a *activity) *refusal {
		bearer, expires := rand.Text(), s.now().Add(time.Hour).Truncate(time.Second)
		s.tokens[bearer] = token{user: c.user, activityID: a.ID, expires: expires}
		a.Result.ReadOnly = &readOnlyResult{c.user.identity(), bearer, expires.Unix()}
		if s.options.ExpiryInMilliseconds {
			a.Result.ReadOnly.Expiry = expires.UnixMilli()
		}
		return nil
	}}, nil
}
