package turnkeysim

import (
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"
)

// result has one member, named after the activity.
type result struct {
	Created   *keyIDs          `json:"createApiKeysResult,omitempty"`
	Deleted   *keyIDs          `json:"deleteApiKeysResult,omitempty"`
	Login     *loginResult     `json:"stampLoginResult,omitempty"`
	ReadWrite *readWriteResult `json:"createReadWriteSessionResultV2,omitempty"`
	ReadOnly  *readOnlyResult  `json:"createReadOnlySessionResult,omitempty"`
}

type keyIDs struct {
	IDs []string `json:"apiKeyIds"`
}

// parseLifetime gives zero for a lifetime that was left out.
func parseLifetime(seconds *string) (int64, *refusal) {
	if seconds == nil {
		return 0, nil
	}
	n, err := strconv.ParseInt(*seconds, 10, 64)
	if err != nil || n <= 0 {
		return 0, invalid("invalid api key expiration")
	}
	return n, nil
}

const curveP256 = "API_KEY_CURVE_P256"

func checkPublicKey(curve, publicKey string) *refusal {
	raw, err := hex.DecodeString(publicKey)
	valid := false
	switch curve {
	case curveP256:
		x, _ := elliptic.UnmarshalCompressed(elliptic.P256(), raw)
		valid = x != nil
	case "API_KEY_CURVE_SECP256K1":
		_, parseErr := btcec.ParsePubKey(raw)
		valid = parseErr == nil && btcec.IsCompressedPubKey(raw)
	case "API_KEY_CURVE_ED25519":
		valid = len(raw) == ed25519.PublicKeySize
	}
	if err != nil || !valid {
		return invalid("invalid public key for the curve")
	}
	return nil
}

type createIntent struct {
	UserID  string `json:"userId"`
	APIKeys []struct {
		Name      string  `json:"apiKeyName"`
		PublicKey string  `json:"publicKey"`
		Curve     string  `json:"curveType"`
		Lifetime  *string `json:"expirationSeconds,omitempty"`
	} `json:"apiKeys"`
}

func (s *Service) createKeys(c call, in createIntent) (deed, *refusal) {
	u, refused := s.findUser(c.org, in.UserID)
	if refused != nil {
		return deed{}, refused
	}
	d := deed{subject: u}
	var keys []*apiKey
	for _, k := range in.APIKeys {
		lifetime, refused := parseLifetime(k.Lifetime)
		if refused != nil {
			return deed{}, refused
		}
		if refused := checkPublicKey(k.Curve, k.PublicKey); refused != nil {
			return deed{}, refused
		}
		if k.Name == "" {
			return deed{}, invalid("an api key needs a name")
		}
		kind := "CREDENTIAL_TYPE_API_KEY_" + strings.TrimPrefix(k.Curve, "API_KEY_CURVE_")
		keys = append(keys, &apiKey{Name: k.Name, Lifetime: lifetime, Credential: credential{PublicKey: k.PublicKey, Type: kind}})
		if lifetime > 0 {
			d.registers = append(d.registers, k.PublicKey)
		}
	}
	d.run = func(a *activity) *refusal {
		if refused := s.register(u, keys...); refused != nil {
			return refused
		}
		a.Result.Created = &keyIDs{}
		for _, k := range keys {
			a.Result.Created.IDs = append(a.Result.Created.IDs, k.ID)
		}
		return nil
	}
	return d, nil
}

type deleteIntent struct {
	UserID string `json:"userId"`
	keyIDs
}

func (s *Service) deleteKeys(c call, in deleteIntent) (deed, *refusal) {
	u, refused := s.findUser(c.org, in.UserID)
	if refused != nil {
		return deed{}, refused
	}
	if len(in.IDs) == 0 {
		return deed{}, invalid("no api key ids given")
	}
	return deed{subject: u, run: func(a *activity) *refusal {
		left := slices.DeleteFunc(slices.Clone(u.keys), func(k *apiKey) bool { return slices.Contains(in.IDs, k.ID) })
		if len(left)+len(in.IDs) != len(u.keys) {
			return notFound("api key not found")
		}
		if !slices.ContainsFunc(left, func(k *apiKey) bool { return !k.expiring() }) {
			return invalid("user missing valid credential: " + u.id)
		}
		u.keys, a.Result.Deleted = left, &in.keyIDs
		return nil
	}}, nil
}
