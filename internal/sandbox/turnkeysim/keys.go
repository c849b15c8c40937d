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

// result is a completed activity's result. Only the field for its type is set.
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

// parseLifetime returns a lifetime in seconds, or zero if it was left out.
func parseLifetime(seconds *string) (int64, *apiError) {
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

func checkPublicKey(curve, publicKey string) *apiError {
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

func (s *Service) createKeys(c call, in createIntent) (effect, *apiError) {
	u, apiErr := s.findUser(c.org, in.UserID)
	if apiErr != nil {
		return effect{}, apiErr
	}
	prepared := effect{subject: u}
	var keys []*apiKey
	for _, k := range in.APIKeys {
		lifetime, apiErr := parseLifetime(k.Lifetime)
		if apiErr != nil {
			return effect{}, apiErr
		}
		if apiErr := checkPublicKey(k.Curve, k.PublicKey); apiErr != nil {
			return effect{}, apiErr
		}
		if k.Name == "" {
			return effect{}, invalid("an api key needs a name")
		}
		kind := "CREDENTIAL_TYPE_API_KEY_" + strings.TrimPrefix(k.Curve, "API_KEY_CURVE_")
		keys = append(keys, &apiKey{Name: k.Name, Lifetime: lifetime, Credential: credential{PublicKey: k.PublicKey, Type: kind}})
		if lifetime > 0 {
			prepared.publicKeys = append(prepared.publicKeys, k.PublicKey)
		}
	}
	prepared.run = func(a *activity) *apiError {
		if apiErr := s.register(u, keys...); apiErr != nil {
			return apiErr
		}
		a.Result.Created = &keyIDs{}
		for _, k := range keys {
			a.Result.Created.IDs = append(a.Result.Created.IDs, k.ID)
		}
		return nil
	}
	return prepared, nil
}

type deleteIntent struct {
	UserID string `json:"userId"`
	keyIDs
}

func (s *Service) deleteKeys(c call, in deleteIntent) (effect, *apiError) {
	u, apiErr := s.findUser(c.org, in.UserID)
	if apiErr != nil {
		return effect{}, apiErr
	}
	if len(in.IDs) == 0 {
		return effect{}, invalid("no api key ids given")
	}
	run := func(a *activity) *apiError {
		left := slices.DeleteFunc(slices.Clone(u.keys), func(k *apiKey) bool { return slices.Contains(in.IDs, k.ID) })
		allFound := len(u.keys)-len(left) == len(in.IDs)
		if !allFound {
			return notFound("api key not found")
		}
		keepsLongLivedKey := slices.ContainsFunc(left, func(k *apiKey) bool { return !k.expiring() })
		if !keepsLongLivedKey {
			return invalid("user missing valid credential: " + u.id)
		}
		u.keys = left
		a.Result.Deleted = &in.keyIDs
		return nil
	}
	return effect{subject: u, run: run}, nil
}
