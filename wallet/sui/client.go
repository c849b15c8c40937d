package sui

import (
	"cmp"
	"encoding/hex"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/internal/heights"
)

// These defaults stay under the public endpoints' limit of 100 requests in 30 seconds.
const (
	defaultRate  = 2.5 // requests a second
	burstSeconds = 8   // how many seconds' worth of requests may be sent at once
)

// Client is one account's connection to a Sui GraphQL endpoint. It checks the chain id
// of every reply, and never accepts data older than what it had seen before asking.
type Client struct {
	// Owner is the address of the account's owner.
	Owner Address

	account provider.Account
	env     provider.Env
	heights provider.Heights // the newest checkpoints that any account has seen
	limiter *rate.Limiter    // nil if there is no limit
	// chainID is the chain that the endpoint must serve. If it is empty, the first chain
	// seen is remembered and required from then on.
	chainID string

	// endpointOffset is the endpoint's clock minus this machine's, or nil if its
	// last reply had no Date header.
	endpointOffset atomic.Pointer[time.Duration]

	memoMu sync.Mutex // serialises updates of the memo
}

// Open validates the account's owner and Settings, and returns its client. It does no I/O.
func Open(account provider.Account, env provider.Env) (*Client, error) {
	owner, err := ParseAddress(account.Owner)
	if err != nil {
		return nil, provider.Invalid("owner", "%w", err)
	}
	chainID, err := expectedChainID(account)
	if err != nil {
		return nil, err
	}
	limiter, err := limiterFor(account)
	if err != nil {
		return nil, err
	}
	return &Client{
		Owner:   owner,
		account: account,
		env:     env,
		heights: heights.Of(env),
		limiter: limiter,
		chainID: chainID,
	}, nil
}

// expectedChainID returns the id of the account's built-in network, or else its
// chain-id setting, which may be empty.
func expectedChainID(account provider.Account) (string, error) {
	builtIn := chainIDs[account.Network]
	configured := account.Settings[settingChain]
	if configured == "" {
		return builtIn, nil
	}
	if err := checkChainID(configured); err != nil {
		return "", provider.Invalid(settingChain, "%w", err)
	}
	if builtIn != "" && !sameChain(builtIn, configured) {
		return "", provider.Invalid(settingChain, "that is not the id of Sui %s; give the network another name", account.Network)
	}
	return cmp.Or(builtIn, configured), nil
}

// limiterFor returns the rate limiter for the account's endpoint. A loopback endpoint
// has none unless the account sets a rate.
func limiterFor(account provider.Account) (*rate.Limiter, error) {
	configured := account.Settings[settingRate]
	if configured == "" && wire.Loopback(account.URL) {
		return nil, nil
	}
	perSecond := defaultRate
	if configured != "" {
		var err error
		perSecond, err = parseRate(configured)
		if err != nil {
			return nil, provider.Invalid(settingRate, "%w", err)
		}
	}
	burst := max(1, int(perSecond*burstSeconds))
	return wire.Limiter(account.URL, perSecond, burst), nil
}

// WatchOnly reports whether the account has no way to sign as its owner.
func (c *Client) WatchOnly() bool { return c.account.WatchOnly() }

// Link returns the block explorer's URL for a "tx" or an "object". It returns "" for a
// network that the explorer does not cover.
func (c *Client) Link(kind, id string) string {
	if chainIDs[c.account.Network] == "" || wire.Loopback(c.account.URL) {
		return ""
	}
	return "https://suiscan.xyz/" + c.account.Network + "/" + kind + "/" + id
}

// CheckPublic guards against a private key that was typed in place of an address or a
// public key. All three are 32 bytes and look alike, so it can only recognise the
// private key of the owner, of a listed session, or of a key in the keyring.
func (c *Client) CheckPublic(typed [32]byte, listed []provider.Session) error {
	for _, kind := range schemes {
		secret, err := keyring.NewSecret(kind, typed[:])
		if err != nil {
			continue // The bytes are not a private key on this curve.
		}
		address := AddressOf(kind, secret.Public()).String()
		publicKey := hex.EncodeToString(secret.Public())
		if c.isKnownKey(address, listed) || c.isKnownKey(publicKey, listed) {
			return provider.Invalid(provider.TermKey, "that is a private key, and it was not sent anywhere; give its address or public key")
		}
	}
	return nil
}

// isKnownKey reports whether key is the owner, is in the keyring, or is among listed.
func (c *Client) isKnownKey(key string, listed []provider.Session) bool {
	if key == c.Owner.String() || c.env.Holds(key) {
		return true
	}
	return slices.ContainsFunc(listed, func(s provider.Session) bool { return s.Key == key })
}
