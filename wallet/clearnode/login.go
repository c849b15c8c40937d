package clearnode

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// login is what a provider remembers between connections.
type login struct {
	// token is the issuing node's address, a space and the JWT. The address
	// keeps one node's token from being shown to another.
	token  keyring.Secret
	loaded bool // the keyring has been asked for the token
}

// memo names the listed key that lasts longest, in the node's spelling.
type memo struct {
	Key       string    `json:"key"`
	ExpiresAt time.Time `json:"expires_at"`
}

// use runs work on a logged-in connection. It may run work more than once.
func (p *accountProvider) use(ctx context.Context, work func(*node) error) error {
	attempt := func(n *node) error {
		if !n.loggedIn {
			if err := p.logIn(ctx, n); err != nil {
				return err
			}
		}
		return work(n)
	}
	err := p.link.Use(ctx, attempt)
	if errors.Is(err, errLoggedOut) {
		return p.link.Use(ctx, attempt)
	}
	return err
}

// logIn prefers the saved token, which needs no signature and writes nothing.
func (p *accountProvider) logIn(ctx context.Context, n *node) error {
	if err := p.showToken(ctx, n); err != nil || n.loggedIn {
		return err
	}
	if p.account.Signer != "" && provider.Unasked(ctx) {
		return errors.New("your wallet has to sign today's login; refresh, or run 'mayfly list', to be asked")
	}
	ctx = prompt.For(ctx, prompt.Purpose{
		Title: "Log in to list your keys", Facts: []string{"A Clearnode shows keys only after a login, which lasts a day. It grants no key, and ends none."},
		Note: `It shows a Policy for "` + loginApplication + `" with no allowances.`,
	})
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if errors.Is(err, provider.ErrWatchOnly) || errors.Is(err, provider.ErrNotAsked) {
		return fmt.Errorf("a Clearnode needs the wallet's signature to log in, once a day, and %w", err)
	}
	if err != nil {
		return err
	}
	err = p.signIn(ctx, n, owner)
	if yellow.Refused(err) {
		// No longer a Refusal: it says nothing of the request that needed it.
		return errors.New("cannot log in: " + err.Error())
	}
	return err
}

// showToken leaves n logged out, with no error, if there is no good token.
func (p *accountProvider) showToken(ctx context.Context, n *node) error {
	if !p.login.loaded {
		token, err := p.env.Login(ctx)
		if err != nil && !errors.Is(err, provider.ErrNoSecret) {
			return err
		}
		p.login.token, p.login.loaded = token, true
	}
	jwt, ours := strings.CutPrefix(string(p.login.token.Reveal()), n.broker.Hex()+" ")
	if !ours {
		return nil
	}
	var reply loginReply
	err := n.call(ctx, "auth_verify", struct {
		JWT string `json:"jwt"`
	}{jwt}, &reply)
	n.loggedIn = err == nil && reply.Success && reply.Address == p.account.Owner
	if n.loggedIn || err != nil && !yellow.Refused(err) {
		return err
	}
	p.login.token = keyring.Secret{}
	return nil
}

// signIn logs in without touching the user's keys. Naming an active key writes
// nothing, and an expiry of 0 keeps a replaced one from being registered again.
// Failing that it registers a placeholder, and withdraws it if it can.
func (p *accountProvider) signIn(ctx context.Context, n *node, owner wallet.Signer) error {
	attempt := func(terms policy) error {
		challenge, err := n.challenge(ctx, terms)
		if err != nil {
			return err
		}
		signed, err := terms.prove(ctx, owner, challenge)
		if err != nil {
			return err
		}
		return p.verify(ctx, n, signed)
	}
	if known := provider.Recall[memo](p.env); known.ExpiresAt.After(n.clock.Now()) {
		if err := attempt(policy{Wallet: p.account.Owner, Key: known.Key, Application: loginApplication}); !yellow.Refused(err) {
			return err
		}
	}
	terms := keylessPolicy(p.account.Owner, loginApplication, n.clock)
	err := attempt(terms)
	if yellow.Refused(err, lostRace) {
		terms = keylessPolicy(p.account.Owner, loginApplication, n.clock)
		err = attempt(terms)
	}
	if local, ok := owner.(*wallet.Local); ok && err == nil {
		// Only tidiness: a placeholder that stays cannot act, and soon expires.
		if req, err := revocationOf(terms.Key, local, n.clock); err == nil {
			_ = n.send(ctx, req, &struct{}{})
		}
	}
	return err
}

// lostRace is the node's text when two logins claim one application at once.
const lostRace = "authentication failed"

type loginReply struct {
	Address string
	JWT     string `json:"jwt_token"`
	Success bool
}

// verify spends a signed challenge, which logs the connection in, and keeps the
// token that comes back.
func (p *accountProvider) verify(ctx context.Context, n *node, signed proof) error {
	req := n.request("auth_verify", struct {
		Challenge string `json:"challenge"`
	}{signed.Challenge})
	req.Signature = signed.Signature
	var reply loginReply
	if err := n.send(ctx, req, &reply); err != nil {
		return err
	}
	n.loggedIn = reply.Success && reply.Address == p.account.Owner && reply.JWT != ""
	if !n.loggedIn {
		return yellow.Odd(n.url, "a login that is not this wallet's")
	}
	token, err := keyring.NewSecret(keyring.Token, []byte(n.broker.Hex()+" "+reply.JWT))
	if err != nil {
		return err
	}
	p.login = login{token: token, loaded: true}
	// A token that cannot be kept costs the next run a signature, and no more.
	_ = p.env.SaveLogin(ctx, token)
	return nil
}
