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
	challengeLife = 5 * time.Minute
	maxChallenges = 1000
	lastExpiry    = 253402300799 // the end of year 9999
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

// digest is the EIP-712 hash that the wallet signs.
func (p policy) digest(challenge string) []byte {
	const allowanceType = "Allowance(string asset,string amount)"
	const policyType = "Policy(string challenge,string scope,address wallet,address session_key,uint64 expires_at,Allowance[] allowances)"
	text := func(s string) []byte { return crypto.Keccak256([]byte(s)) }
	word := func(b []byte) []byte { return common.LeftPadBytes(b, 32) }
	var allowances [][]byte
	for _, a := range p.Allowances {
		allowances = append(allowances, crypto.Keccak256(text(allowanceType), text(a.Asset), text(a.Amount)))
	}
	return crypto.Keccak256([]byte{0x19, 0x01},
		crypto.Keccak256(text("EIP712Domain(string name)"), text(p.Application)),
		crypto.Keccak256(text(policyType+allowanceType), text(challenge), text(p.Scope),
			word(common.FromHex(p.Address)), word(common.FromHex(p.SessionKey)),
			word(binary.BigEndian.AppendUint64(nil, p.ExpiresAt)), crypto.Keccak256(allowances...)))
}

type challenge struct {
	policy
	lapses time.Time
	used   bool
}

func (s *Service) issueChallenge(r request) (any, error) {
	c := &challenge{lapses: s.now().Add(challengeLife)}
	if json.Unmarshal(r.params, &c.policy) != nil {
		return nil, errAuthParams
	}
	if len(s.challenges) >= maxChallenges {
		maps.DeleteFunc(s.challenges, func(_ string, c *challenge) bool { return c.used || s.now().After(c.lapses) })
	}
	if len(s.challenges) >= maxChallenges {
		return nil, errors.New("failed to generate challenge")
	}
	id := uuid.NewString()
	s.challenges[id] = c
	return struct {
		Challenge string `json:"challenge_message"`
	}{id}, nil
}

type loginReply struct {
	Address    string `json:"address"`
	Token      string `json:"jwt_token,omitempty"`
	SessionKey string `json:"session_key"`
	Success    bool   `json:"success"`
}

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
	c.wallet, s.lastActive[reply.Address] = reply.Address, s.now()
	return reply, nil
}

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
	if c.used || s.now().After(c.lapses) {
		delete(s.challenges, id)
		return loginReply{}, errMismatch
	}
	c.used = true
	if c.ExpiresAt > lastExpiry {
		return loginReply{}, errors.New("failed to generate JWT token")
	}
	if err := s.register(c.policy); err != nil {
		return loginReply{}, err
	}
	token := s.seal(claims{c.Address, c.SessionKey, s.now().Add(loginLife).Unix(), id})
	return loginReply{Address: c.Address, Token: token, SessionKey: c.SessionKey, Success: true}, nil
}

type claims struct {
	Wallet     string `json:"wallet"`
	SessionKey string `json:"session_key"`
	Expires    int64  `json:"exp"`
	ID         string `json:"jti"`
}

// seal makes a token. Clients treat it as opaque, so an HMAC serves.
func (s *Service) seal(c claims) string {
	encode := base64.RawURLEncoding.EncodeToString
	payload, _ := json.Marshal(c) // plain fields
	body := encode([]byte(`{"alg":"HS256","typ":"JWT"}`)) + "." + encode(payload)
	mac := hmac.New(sha256.New, s.tokenKey)
	mac.Write([]byte(body))
	return body + "." + encode(mac.Sum(nil))
}

// checkToken does not look at the key: a token outlives its revocation.
func (s *Service) checkToken(token string) (loginReply, error) {
	var c claims
	if parts := strings.Split(token, "."); len(parts) == 3 {
		// What does not decode fails the comparison below.
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &c)
	}
	if !hmac.Equal([]byte(token), []byte(s.seal(c))) || s.now().Unix() >= c.Expires {
		return loginReply{}, errors.New("invalid JWT token")
	}
	return loginReply{Address: c.Wallet, SessionKey: c.SessionKey, Success: true}, nil
}
