package sui

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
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

const (
	// With eight seconds' worth as a burst, this stays under the public
	// endpoints' 100 requests in 30 seconds.
	defaultRate  = 2.5
	burstSeconds = 8
)

// Client is one account's connection to a Sui GraphQL endpoint. Every read is
// checked for the chain's id, and none is older than one that came before it began.
type Client struct {
	Owner Address

	account provider.Account
	env     provider.Env
	heights provider.Heights
	limiter *rate.Limiter
	chain   string // empty: the first one seen

	// endpointOffset is the endpoint's clock minus this machine's, or nil if its
	// last reply had no date.
	endpointOffset atomic.Pointer[time.Duration]

	mu sync.Mutex // orders changes to the notes
}

// Open checks the account's owner and Settings, without I/O.
func Open(account provider.Account, env provider.Env) (*Client, error) {
	owner, err := ParseAddress(account.Owner)
	if err != nil {
		return nil, provider.Invalid("owner", "%w", err)
	}
	c := &Client{Owner: owner, account: account, env: env, heights: heights.Of(env), chain: chainIDs[account.Network]}
	if id := account.Settings[settingChain]; id != "" {
		if err := checkChainID(id); err != nil {
			return nil, provider.Invalid(settingChain, "%w", err)
		}
		if c.chain != "" && !sameChain(c.chain, id) {
			return nil, provider.Invalid(settingChain, "that is not the id of Sui %s; give the network another name", account.Network)
		}
		c.chain = cmp.Or(c.chain, id)
	}
	perSecond, typed := defaultRate, account.Settings[settingRate]
	if typed != "" {
		if perSecond, err = parseRate(typed); err != nil {
			return nil, provider.Invalid(settingRate, "%w", err)
		}
	}
	if typed != "" || !wire.Loopback(account.URL) {
		c.limiter = wire.Limiter(account.URL, perSecond, max(1, int(perSecond*burstSeconds)))
	}
	return c, nil
}

// WatchOnly reports whether nothing can sign for the owner.
func (c *Client) WatchOnly() bool { return c.account.WatchOnly() }

// Link gives the explorer's page for a "tx" or an "object", where there is one.
func (c *Client) Link(kind, id string) string {
	if chainIDs[c.account.Network] == "" || wire.Loopback(c.account.URL) {
		return ""
	}
	return "https://suiscan.xyz/" + c.account.Network + "/" + kind + "/" + id
}

// CheckPublic refuses 32 typed bytes that turn out to be the secret of the
// owner, of a listed key or of one in the keyring. Nothing else tells a secret
// from an address or a public key.
func (c *Client) CheckPublic(typed [32]byte, listed []provider.Session) error {
	for _, kind := range schemes {
		secret, err := keyring.NewSecret(kind, typed[:])
		if err != nil {
			continue
		}
		for _, name := range []string{AddressOf(kind, secret.Public()).String(), hex.EncodeToString(secret.Public())} {
			if name == c.Owner.String() || c.env.Holds(name) || slices.ContainsFunc(listed, func(s provider.Session) bool { return s.Key == name }) {
				return provider.Invalid(provider.TermKey, "that is a private key, and it was not sent anywhere; give the public half")
			}
		}
	}
	return nil
}

// notes is the account's memo, which the client shares with its protocol.
type notes struct {
	Chain      string          `json:"chain,omitempty"`
	Checkpoint uint64          `json:"checkpoint,omitempty"` // the newest seen
	Protocol   json.RawMessage `json:"protocol,omitempty"`
}

func (c *Client) notes() notes { return provider.Recall[notes](c.env) }

// floor returns the newest checkpoint seen so far, on the chain where it was last seen.
func (c *Client) floor() (chain string, checkpoint uint64) {
	n := c.notes()
	if n.Chain == "" {
		_ = json.Unmarshal(c.heights.LastMemo(), &n) // there may be none
	}
	return n.Chain, max(n.Checkpoint, c.heights.Seen(Family+":"+n.Chain).Number)
}

// witness refuses a reply from the wrong chain, and notes its checkpoint.
func (c *Client) witness(h head) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	n, url := c.notes(), wire.Redact(c.account.URL)
	switch want := cmp.Or(c.chain, n.Chain); {
	case want != "" && !sameChain(h.ChainIdentifier, want):
		return fmt.Errorf("wrong chain: %s serves %s, not %s; correct the account's URL, network or chain-id",
			url, chainName(h.ChainIdentifier), chainName(want))
	case h.ChainIdentifier == chainIDs[Mainnet] && c.account.Network != Mainnet:
		return fmt.Errorf("wrong chain: %s serves Sui mainnet; set the account's network to mainnet", url)
	}
	c.heights.See(Family+":"+h.ChainIdentifier, provider.Height{Number: *h.Checkpoint.SequenceNumber})
	if n.Chain == h.ChainIdentifier && n.Checkpoint >= *h.Checkpoint.SequenceNumber {
		return nil
	}
	n.Chain, n.Checkpoint = h.ChainIdentifier, *h.Checkpoint.SequenceNumber
	return provider.Remember(c.env, n)
}

// Recall is provider.Recall for a protocol that uses c.
func Recall[T any](c *Client) T {
	var own, zero T
	if json.Unmarshal(c.notes().Protocol, &own) != nil {
		return zero
	}
	return own
}

// Remember is provider.Remember for a protocol that uses c.
func Remember[T any](c *Client, own T) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	n := c.notes()
	if n.Protocol, err = json.Marshal(own); err != nil {
		return err
	}
	return provider.Remember(c.env, n)
}
