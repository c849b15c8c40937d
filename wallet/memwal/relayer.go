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

	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

const (
	whoami = "/api/whoami"
	// clockTolerance is well inside the five minutes that a relayer allows by default.
	clockTolerance = 30 * time.Second
)

// signedGet returns the headers that authenticate a GET of path.
func signedGet(secret keyring.Secret, path string, account sui.Address, now time.Time, nonce string) http.Header {
	stamp, body := strconv.FormatInt(now.Unix(), 10), sha256.Sum256(nil)
	message := strings.Join([]string{stamp, http.MethodGet, path, hex.EncodeToString(body[:]), nonce, account.String()}, ".")
	h := http.Header{}
	h.Set("x-public-key", hex.EncodeToString(secret.Public()))
	h.Set("x-signature", hex.EncodeToString(ed25519.Sign(ed25519.NewKeyFromSeed(secret.Reveal()), []byte(message))))
	h.Set("x-timestamp", stamp)
	h.Set("x-nonce", nonce)
	h.Set("x-account-id", account.String())
	return h
}

// sendOnce turns off retries.
func sendOnce(wire.Reply) bool { return true }

// Probe sends the relayer a signed request. The secret itself is never sent.
func (p *accountProvider) Probe(ctx context.Context, s provider.Session, secret keyring.Secret) (bool, string, error) {
	r, listed := refOf(s)
	switch {
	case p.relayer == "":
		return false, "", fmt.Errorf("the account has no relayer to ask; set its %s", settingRelayer)
	case !listed:
		return false, "", errors.New("the key has not been seen on chain yet; try again shortly")
	}
	chainTime := time.Now().Add(time.Duration(p.clockOffset.Load()))
	reply, err := p.askWhoami(ctx, secret, r.Account, chainTime)
	if err == nil && reply.misdated() && !reply.answeredAt.IsZero() {
		reply, err = p.askWhoami(ctx, secret, r.Account, reply.answeredAt)
	}
	if err != nil {
		return false, "", err
	}
	var who struct {
		Account sui.Address `json:"account_id"`
	}
	switch {
	case reply.misdated():
		return false, "", errors.New("the relayer refuses the request's time and does not tell its own; turn on network time, or use another relayer")
	case reply.Header.Get("x-auth-error") == "AUTH_UPSTREAM_UNAVAILABLE":
		return false, "", errors.New("the relayer cannot reach Sui, which says nothing about the key; try again shortly")
	case reply.Status == http.StatusUnauthorized:
		return false, "the relayer refuses the key", nil
	case reply.Status != http.StatusOK, json.Unmarshal(reply.Body, &who) != nil, who.Account.IsZero():
		return false, "", reply.Unexpected(p.relayer)
	case who.Account != r.Account:
		return false, fmt.Sprintf("the relayer takes the key for another account, %s", who.Account), nil
	}
	return true, "the relayer accepts the key", nil
}

// whoamiReply is the relayer's answer to a signed request.
type whoamiReply struct {
	wire.Reply
	signedAt   time.Time
	answeredAt time.Time // by the relayer's clock; zero if the reply has no date
}

// misdated reports whether the request may have been refused for its time alone.
// Older relayers refuse a bad time just as they do a dead key.
func (r whoamiReply) misdated() bool {
	if r.Header.Get("x-auth-error") == "ERR_TIMESTAMP_OUT_OF_BOUNDS" {
		return true
	}
	apart := !r.answeredAt.IsZero() && r.answeredAt.Sub(r.signedAt).Abs() > clockTolerance
	return apart && r.Status == http.StatusUnauthorized
}

// askWhoami makes one attempt. A retry would repeat the nonce, and be refused like a dead key.
func (p *accountProvider) askWhoami(ctx context.Context, secret keyring.Secret, account sui.Address, now time.Time) (whoamiReply, error) {
	header := signedGet(secret, whoami, account, now, uuid.NewString())
	reply, err := wire.Do(ctx, wire.Request{URL: p.relayer + whoami, Header: header, Final: sendOnce})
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

func (p *accountProvider) relayerConfig(ctx context.Context) (relayerConfig, error) {
	var config relayerConfig
	reply, err := wire.Do(ctx, wire.Request{URL: p.relayer + "/config", Timeout: 5 * time.Second, Final: sendOnce})
	if err == nil && (reply.Status != http.StatusOK || json.Unmarshal(reply.Body, &config) != nil || config.Package.IsZero()) {
		err = reply.Unexpected(p.relayer)
	}
	return config, err
}

// mismatch is empty if the relayer serves d.
func (p *accountProvider) mismatch(config relayerConfig, d deployment) string {
	switch {
	case config.Registry == d.registry.ID, config.Registry.IsZero() && (config.Package == d.origin || config.Package == p.upgrade):
		return ""
	case config.Registry.IsZero():
		return "the relayer serves package " + config.Package.String()
	}
	return "the relayer serves registry " + config.Registry.String()
}

// staleWarning is a courtesy, so a relayer that is down does not stop a grant.
func (p *accountProvider) staleWarning(ctx context.Context, d deployment) []string {
	if p.relayer == "" {
		return nil
	}
	if config, err := p.relayerConfig(ctx); err == nil && p.mismatch(config, d) != "" {
		return []string{"Ids may be stale: " + p.mismatch(config, d) + ", so it may not accept this key"}
	}
	return nil
}
