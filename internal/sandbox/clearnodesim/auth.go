package clearnodesim

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/google/uuid"

	"mayfly/wallet"
)

const (
	challengeLifetime = 5 * time.Minute
	maxChallenges     = 1000
	maxExpiry         = 253402300799 // the end of the year 9999
)

var errAuthParams = errors.New("failed to parse auth parameters")

// policy is what a login asks for, as it was sent.
type policy struct {
	Address     string
	SessionKey  string `json:"session_key"`
	Application string
	Allowances  []struct{ Asset, Amount string }
	Scope       string
	ExpiresAt   uint64 `json:"expires_at"`
}

// digest returns the EIP-712 hash that the wallet signs. It is computed by hand, so that
// it checks the client's use of a library.
func (p policy) digest(challenge string) []byte {
	const allowanceType = "Allowance(string asset,string amount)"
	const policyType = "Policy(string challenge,string scope,address wallet,address session_key,uint64 expires_at,Allowance[] allowances)"
	hashText := func(s string) []byte { return crypto.Keccak256([]byte(s)) }
	padWord := func(b []byte) []byte { return common.LeftPadBytes(b, 32) }

	var allowanceHashes [][]byte
	for _, a := range p.Allowances {
		allowanceHashes = append(allowanceHashes, crypto.Keccak256(hashText(allowanceType), hashText(a.Asset), hashText(a.Amount)))
	}
	domainSeparator := crypto.Keccak256(hashText("EIP712Domain(string name)"), hashText(p.Application))
	policyHash := crypto.Keccak256(
		hashText(policyType+allowanceType),
		hashText(challenge),
		hashText(p.Scope),
		padWord(common.FromHex(p.Address)),
		padWord(common.FromHex(p.SessionKey)),
		padWord(binary.BigEndian.AppendUint64(nil, p.ExpiresAt)),
		crypto.Keccak256(allowanceHashes...),
	)
	return crypto.Keccak256([]byte{0x19, 0x01}, domainSeparator, policyHash)
}

// challenge is a policy that is waiting for the wallet's signature.
type challenge struct {
	policy
	expires time.Time
	used    bool
}

// issueChallenge serves auth_request. Like the real node, it checks only the JSON types.
func (s *Service) issueChallenge(r request) (any, error) {
	c := &challenge{expires: s.now().Add(challengeLifetime)}
	if json.Unmarshal(r.params, &c.policy) != nil {
		return nil, errAuthParams
	}
	if len(s.challenges) >= maxChallenges {
		maps.DeleteFunc(s.challenges, func(_ string, c *challenge) bool { return c.used || s.now().After(c.expires) })
	}
	if len(s.challenges) >= maxChallenges {
		return nil, errors.New("failed to generate challenge")
	}
	id := uuid.NewString()
	s.challenges[id] = c
	return struct {
		Challenge string `json:"challenge_message"`
	}{Challenge: id}, nil
}

type loginReply struct {
	Address    string `json:"address"`
	Token      string `json:"jwt_token,omitempty"`
	SessionKey string `json:"session_key"`
	Success    bool   `json:"success"`
}

// logIn serves auth_verify, which takes either a token or a signed challenge.
func (s *Service) logIn(c *client, r request) (any, error) {
	var params struct{ Challenge, JWT string }
	if json.Unmarshal(r.params, &params) != nil {
		return nil, errAuthParams
	}
	var reply loginReply
	var err error
	switch {
	case params.JWT != "":
		reply, err = s.checkToken(params.JWT)
	case len(r.sigs) > 0:
		reply, err = s.checkChallenge(params.Challenge, r.sigs[0])
	default:
		err = errors.New("invalid authentication method: expected JWT or signature")
	}
	if err != nil {
		return nil, err
	}
	c.wallet = reply.Address
	s.lastActive[c.wallet] = s.now()
	return reply, nil
}

// checkChallenge verifies the wallet's signature, uses the challenge up and registers its key.
func (s *Service) checkChallenge(id string, sig []byte) (loginReply, error) {
	c := s.challenges[id]
	if c == nil {
		return loginReply{}, errors.New("invalid challenge")
	}
	signer, err := wallet.Recover(c.digest(id), sig)
	if err != nil || c.Application == "" || !common.IsHexAddress(c.Address) || !common.IsHexAddress(c.SessionKey) {
		return loginReply{}, errSignature
	}
	errMismatch := errors.New("invalid challenge or signature")
	if signer.Hex() != c.Address {
		return loginReply{}, errMismatch
	}
	if c.used || s.now().After(c.expires) {
		delete(s.challenges, id)
		return loginReply{}, errMismatch
	}
	c.used = true
	if c.ExpiresAt > maxExpiry {
		return loginReply{}, errors.New("failed to generate JWT token")
	}
	if err := s.register(c.policy); err != nil {
		return loginReply{}, err
	}
	token := s.issueToken(claims{Wallet: c.Address, SessionKey: c.SessionKey, Expires: s.now().Add(loginLifetime).Unix(), ID: id})
	return loginReply{Address: c.Address, Token: token, SessionKey: c.SessionKey, Success: true}, nil
}

// claims is the payload of a login token.
type claims struct {
	Wallet     string `json:"wallet"`
	SessionKey string `json:"session_key"`
	Expires    int64  `json:"exp"`
	ID         string `json:"jti"`
}

// issueToken makes a JWT. Clients treat it as opaque, so an HMAC can replace the real signature.
func (s *Service) issueToken(c claims) string {
	encode := base64.RawURLEncoding.EncodeToString
	payload, _ := json.Marshal(c) // claims has only plain fields.
	body := encode([]byte(`{"alg":"HS256","typ":"JWT"}`)) + "." + encode(payload)
	mac := hmac.New(sha256.New, s.tokenKey)
	mac.Write([]byte(body))
	return body + "." + encode(mac.Sum(nil))
}

// checkToken verifies a JWT. It ignores the session key, because on the real node a token
// stays valid after its key is revoked.
func (s *Service) checkToken(token string) (loginReply, error) {
	var c claims
	if parts := strings.Split(token, "."); len(parts) == 3 {
		// A token that cannot be decoded fails the comparison below.
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &c)
	}
	if !hmac.Equal([]byte(token), []byte(s.issueToken(c))) || s.now().Unix() >= c.Expires {
		return loginReply{}, errors.New("invalid JWT token")
	}
	return loginReply{Address: c.Wallet, SessionKey: c.SessionKey, Success: true}, nil
}
