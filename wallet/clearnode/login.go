package clearnode

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// loginApplication is the application name of a login that is not a grant.
const loginApplication = "mayfly-login"

// savedLogin caches the login token that the keyring holds.
type savedLogin struct {
	// token is the node's tokenPrefix followed by the JWT. It is zero if there is none.
	token keyring.Secret
	// loaded says that the keyring has been asked for the token.
	loaded bool
}

// tokenPrefix marks a saved token with the node that issued it, so that it is never
// sent to another.
func (n *node) tokenPrefix() string { return n.address.Hex() + " " }

// loginHint is the provider's memo. It names the key that lasts longest in the latest
// listing, in the node's spelling, for logInWithSignature to use.
type loginHint struct {
	Key       string    `json:"key"`
	ExpiresAt time.Time `json:"expires_at"`
}

// loginResult is the node's reply to auth_verify.
type loginResult struct {
	Address string
	JWT     string `json:"jwt_token"`
	Success bool
}

// withLogin runs work on a logged-in connection. It may run work more than once.
func (p *accountProvider) withLogin(ctx context.Context, work func(*node) error) error {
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

// logIn logs a connection in. It tries the saved token first, which needs no signature
// and changes nothing on the node, and then asks the owner to sign.
func (p *accountProvider) logIn(ctx context.Context, n *node) error {
	if err := p.trySavedToken(ctx, n); err != nil {
		return err
	}
	if n.loggedIn {
		return nil
	}
	if p.hasOutsideSigner() && provider.Unasked(ctx) {
		return advice.Errorf("your wallet must sign a login once a day; to sign it now, %s", advice.Run(advice.List))
	}

	ask := func() error { return p.askOwnerToLogIn(ctx, n) }
	isWalletsAnswer := func(err error) bool { return wallet.IsRequestFailure(err) || errors.Is(err, wallet.ErrContractWallet) }
	return prompt.Once(ctx, "log in to "+p.account.Name, ask, isWalletsAnswer)
}

// askOwnerToLogIn logs a connection in with the owner's signature.
func (p *accountProvider) askOwnerToLogIn(ctx context.Context, n *node) error {
	ctx = prompt.For(ctx, prompt.Purpose{
		Title: "Log in to list your keys",
		Facts: []string{
			"This signature lets Mayfly see your keys: a Clearnode shows them only after a login, which lasts a day.",
			"It costs nothing, moves no funds, gives nobody the power to spend, and revokes nothing.",
		},
		Note: `It shows a Policy for "` + loginApplication + `" with no allowances.`,
	})
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if errors.Is(err, provider.ErrWatchOnly) || errors.Is(err, provider.ErrNotAsked) {
		return fmt.Errorf("a Clearnode needs the wallet's signature to log in, once a day, and %w", err)
	}
	if err != nil {
		return err
	}
	err = p.logInWithSignature(ctx, n, owner)
	if yellow.IsRefusal(err) {
		// The refusal is not wrapped, or callers would take it for a refusal of the
		// request that needed the login.
		return errors.New("cannot log in: " + err.Error())
	}
	if wallet.IsRequestFailure(err) {
		return advice.Errorf("its keys cannot be seen without a login: %w; to be asked again, repeat the command or %s",
			err, advice.Run(advice.List))
	}
	return err
}

// trySavedToken logs in with the token of an earlier login. If there is none, or the
// node does not accept it, it returns nil and leaves n logged out.
func (p *accountProvider) trySavedToken(ctx context.Context, n *node) error {
	if !p.login.loaded {
		token, err := p.env.Login(ctx)
		if err != nil && !errors.Is(err, provider.ErrNoSecret) {
			return err
		}
		p.login = savedLogin{token: token, loaded: true}
	}
	jwt, issuedByThisNode := strings.CutPrefix(string(p.login.token.Reveal()), n.tokenPrefix())
	if !issuedByThisNode {
		return nil
	}

	params := struct {
		JWT string `json:"jwt"`
	}{JWT: jwt}
	var result loginResult
	err := n.call(ctx, methodAuthVerify, params, &result)
	if err != nil && !yellow.IsRefusal(err) {
		return err
	}
	n.loggedIn = err == nil && result.Success && result.Address == p.account.Owner
	if !n.loggedIn {
		p.login.token = keyring.Secret{}
	}
	return nil
}

// logInWithSignature logs in without changing the user's keys, although every signed
// login must name a key. Naming one that is active already changes nothing, so it tries
// that first, and falls back on a placeholder.
func (p *accountProvider) logInWithSignature(ctx context.Context, n *node, owner wallet.Signer) error {
	hint := provider.Recall[loginHint](p.env)
	if hint.ExpiresAt.After(n.clock.Now()) {
		// If the key has been evicted since, an expiry of 0 makes the login fail
		// instead of registering the key again.
		terms := policy{Wallet: p.account.Owner, Key: hint.Key, Application: loginApplication, ExpiresAt: 0}
		_, err := p.logInWithPolicy(ctx, n, owner, func(yellow.Clock) policy { return terms })
		if !yellow.IsRefusal(err) {
			return err
		}
	}
	return p.logInWithPlaceholder(ctx, n, owner)
}

// logInWithPlaceholder logs in by registering a placeholder, and revokes that if the
// owner's key is here to sign the revocation.
func (p *accountProvider) logInWithPlaceholder(ctx context.Context, n *node, owner wallet.Signer) error {
	makePolicy := func(clock yellow.Clock) policy { return placeholderPolicy(p.account.Owner, loginApplication, clock) }
	placeholder, err := p.logInWithPolicy(ctx, n, owner, makePolicy)
	if yellow.RefusedWith(err, refusalLostRace) {
		placeholder, err = p.logInWithPolicy(ctx, n, owner, makePolicy)
	}
	if err != nil {
		return err
	}

	// Errors are ignored, because a placeholder that stays cannot act, and soon expires.
	if ownerKey, isLocal := owner.(*wallet.Local); isLocal {
		if signed, err := signRevocation(placeholder, ownerKey, n.clock); err == nil {
			_ = n.send(ctx, signed.Request, &struct{}{})
		}
	}
	return nil
}

// logInWithPolicy has the owner sign a policy, and sends it. It returns the policy's key.
func (p *accountProvider) logInWithPolicy(ctx context.Context, n *node, owner wallet.Signer, makePolicy policyMaker) (key string, err error) {
	signed, err := n.signLogin(ctx, owner, makePolicy)
	if err != nil {
		return "", err
	}
	return signed.Key, p.sendChallenge(ctx, n, signed)
}

// signLogin gets a challenge and has the owner sign it. The policy and its challenge soon
// expire, so both are made only when the wallet is free.
func (n *node) signLogin(ctx context.Context, owner wallet.Signer, makePolicy policyMaker) (signedChallenge, error) {
	turn, endTurn, err := wallet.TakeTurn(ctx, owner)
	if err != nil {
		return signedChallenge{}, err
	}
	defer endTurn()
	terms := makePolicy(n.clock)
	challenge, err := n.requestChallenge(ctx, terms)
	if err != nil {
		return signedChallenge{}, err
	}
	return terms.sign(turn, owner, challenge)
}

// sendChallenge sends a signed challenge, which registers its key and logs the
// connection in. It saves the token that the node returns.
func (p *accountProvider) sendChallenge(ctx context.Context, n *node, signed signedChallenge) error {
	params := struct {
		Challenge string `json:"challenge"`
	}{Challenge: signed.Challenge}
	req := n.newRequest(methodAuthVerify, params)
	req.Signature = signed.Signature
	var result loginResult
	if err := n.send(ctx, req, &result); err != nil {
		return err
	}
	n.loggedIn = result.Success && result.Address == p.account.Owner && result.JWT != ""
	if !n.loggedIn {
		return yellow.BadReply(n.url, "a login that is not this wallet's")
	}

	token, err := keyring.NewSecret(keyring.Token, []byte(n.tokenPrefix()+result.JWT))
	if err != nil {
		return err
	}
	p.login = savedLogin{token: token, loaded: true}
	// If the token cannot be saved, the only cost is a signature in the next run.
	_ = p.env.SaveLogin(ctx, token)
	return nil
}
