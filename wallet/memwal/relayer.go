package memwal

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

const (
	whoamiPath = "/api/whoami"
	// clockTolerance is well inside the five minutes that a relayer allows by default.
	clockTolerance = 30 * time.Second
)

// The relayer gives the reason for some refusals in a header.
const (
	authErrorHeader      = "x-auth-error"
	authErrorTimestamp   = "ERR_TIMESTAMP_OUT_OF_BOUNDS"
	authErrorUnavailable = "AUTH_UPSTREAM_UNAVAILABLE"
)

// signedGet returns the headers that authenticate a GET of path.
func signedGet(secret keyring.Secret, path string, account sui.Address, now time.Time, nonce string) http.Header {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	bodyHash := sha256.Sum256(nil)
	message := strings.Join([]string{timestamp, http.MethodGet, path, hex.EncodeToString(bodyHash[:]), nonce, account.String()}, ".")
	signature := ed25519.Sign(ed25519.NewKeyFromSeed(secret.Reveal()), []byte(message))

	header := http.Header{}
	header.Set("x-public-key", hex.EncodeToString(secret.Public()))
	header.Set("x-signature", hex.EncodeToString(signature))
	header.Set("x-timestamp", timestamp)
	header.Set("x-nonce", nonce)
	header.Set("x-account-id", account.String())
	return header
}

// neverRetry is a wire.Request.Final that accepts any reply as final.
func neverRetry(wire.Reply) bool { return true }

// Probe asks the relayer whether it accepts a key, with a request that the key signs. The
// secret itself is never sent. The request is dated by the chain's clock, and is signed
// once more by the relayer's own clock if its date may be why it was refused.
func (p *accountProvider) Probe(ctx context.Context, s provider.Session, secret keyring.Secret) (accepted bool, detail string, err error) {
	if p.relayer == "" {
		return false, "", advice.Errorf("the account has no relayer to ask; %s", advice.ChangeSetting(settingRelayer))
	}
	ref, listed := refOf(s)
	if !listed {
		return false, "", errors.New("the key has not been seen on chain yet; try again shortly")
	}
	chainTime := time.Now().Add(time.Duration(p.clockOffset.Load()))
	reply, err := p.askWhoami(ctx, secret, ref.Account, chainTime)
	if err == nil && reply.mayBlameTimestamp() && !reply.answeredAt.IsZero() {
		reply, err = p.askWhoami(ctx, secret, ref.Account, reply.answeredAt)
	}
	if err != nil {
		return false, "", err
	}
	return p.interpretWhoami(reply, ref.Account)
}

// interpretWhoami returns Probe's result. A reply that says nothing about the key is an
// error, and never a refusal.
func (p *accountProvider) interpretWhoami(reply whoamiReply, account sui.Address) (accepted bool, detail string, err error) {
	switch {
	case reply.mayBlameTimestamp():
		return false, "", errors.New("the relayer refuses the request's timestamp, and Mayfly could not correct it; turn on network time, or use another relayer")
	case reply.Header.Get(authErrorHeader) == authErrorUnavailable:
		return false, "", errors.New("the relayer cannot reach Sui, which says nothing about the key; try again shortly")
	case reply.Status == http.StatusUnauthorized:
		return false, "the relayer refuses the key", nil
	case reply.Status != http.StatusOK:
		return false, "", reply.Unexpected(p.relayer)
	}
	var body struct {
		Account sui.Address `json:"account_id"`
	}
	if err := json.Unmarshal(reply.Body, &body); err != nil || body.Account.IsZero() {
		return false, "", reply.Unexpected(p.relayer)
	}
	if body.Account != account {
		return false, fmt.Sprintf("the relayer links the key to another account, %s", body.Account), nil
	}
	return true, "the relayer accepts the key", nil
}

// whoamiReply is the relayer's answer to a signed request.
type whoamiReply struct {
	wire.Reply
	signedAt   time.Time
	answeredAt time.Time // by the relayer's clock; zero if the reply has no date
}

// mayBlameTimestamp reports whether the request may have been refused for its time alone.
// Older relayers refuse a bad timestamp in the same way as a revoked key.
func (r whoamiReply) mayBlameTimestamp() bool {
	if r.Header.Get(authErrorHeader) == authErrorTimestamp {
		return true
	}
	clocksDiffer := !r.answeredAt.IsZero() && r.answeredAt.Sub(r.signedAt).Abs() > clockTolerance
	return clocksDiffer && r.Status == http.StatusUnauthorized
}

// askWhoami sends one signed request. It is never retried, because a repeated nonce is
// refused in the same way as a revoked key.
func (p *accountProvider) askWhoami(ctx context.Context, secret keyring.Secret, account sui.Address, now time.Time) (whoamiReply, error) {
	header := signedGet(secret, whoamiPath, account, now, uuid.NewString())
	reply, err := wire.Do(ctx, wire.Request{URL: p.relayer + whoamiPath, Header: header, Final: neverRetry})
	if err != nil {
		return whoamiReply{}, err
	}
	answeredAt, _ := http.ParseTime(reply.Header.Get("Date")) // zero if there is none
	return whoamiReply{Reply: reply, signedAt: now, answeredAt: answeredAt}, nil
}

// relayerConfig is the deployment that a relayer serves. Older ones name no registry.
type relayerConfig struct {
	Package  sui.Address `json:"packageId"`
	Registry sui.Address `json:"registryId"`
}

func (p *accountProvider) readRelayerConfig(ctx context.Context) (relayerConfig, error) {
	reply, err := wire.Do(ctx, wire.Request{URL: p.relayer + "/config", Timeout: 5 * time.Second, Final: neverRetry})
	if err != nil {
		return relayerConfig{}, err
	}
	var config relayerConfig
	err = json.Unmarshal(reply.Body, &config)
	if err != nil || reply.Status != http.StatusOK || config.Package.IsZero() {
		return relayerConfig{}, reply.Unexpected(p.relayer)
	}
	return config, nil
}

// relayerServes reports whether a relayer with that configuration serves deployment d.
func (p *accountProvider) relayerServes(config relayerConfig, d deployment) bool {
	if config.Registry.IsZero() {
		return config.Package == d.origin || config.Package == p.configuredPackage
	}
	return config.Registry == d.registry.ID
}

// describe says which deployment the relayer serves.
func (c relayerConfig) describe() string {
	if c.Registry.IsZero() {
		return "the relayer serves package " + c.Package.String()
	}
	return "the relayer serves registry " + c.Registry.String()
}

// warnOfRelayerMismatch warns if the relayer serves another deployment than d. The check
// is optional, so a relayer that is down does not stop a grant.
func (p *accountProvider) warnOfRelayerMismatch(ctx context.Context, d deployment) []string {
	if p.relayer == "" {
		return nil
	}
	config, err := p.readRelayerConfig(ctx)
	if err != nil || p.relayerServes(config, d) {
		return nil
	}
	return []string{"Relayer mismatch: " + config.describe() + ", so it may not accept this key"}
}
