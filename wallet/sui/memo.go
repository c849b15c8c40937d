package sui

import (
	"cmp"
	"encoding/json"
	"fmt"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// memo is what is stored about an account between runs. An account has only one memo,
// so the client keeps its protocol's data inside its own.
type memo struct {
	Chain      string          `json:"chain,omitempty"`
	Checkpoint uint64          `json:"checkpoint,omitempty"` // the newest seen
	Protocol   json.RawMessage `json:"protocol,omitempty"`
}

func (c *Client) loadMemo() memo { return provider.Recall[memo](c.env) }

// Recall loads the data that a protocol stored with Remember, or else returns the zero
// value. A protocol that uses a Client must call it in place of provider.Recall.
func Recall[T any](c *Client) T {
	var stored T
	if err := json.Unmarshal(c.loadMemo().Protocol, &stored); err != nil {
		var zero T
		return zero
	}
	return stored
}

// Remember stores a protocol's data for later runs. A protocol that uses a Client must
// call it in place of provider.Remember, which would overwrite the client's own data.
func Remember[T any](c *Client, data T) error {
	encoded, err := json.Marshal(data)
	if err != nil {
		return err
	}
	c.memoMu.Lock()
	defer c.memoMu.Unlock()
	stored := c.loadMemo()
	stored.Protocol = encoded
	return provider.Remember(c.env, stored)
}

// heightKey is a chain's name in provider.Heights.
func heightKey(chainID string) string { return Family + ":" + chainID }

// newestSeen returns the chain that this account last read, and the newest checkpoint
// that it or any other account has seen there.
func (c *Client) newestSeen() (chainID string, checkpoint uint64) {
	stored := c.loadMemo()
	if stored.Chain == "" {
		_ = json.Unmarshal(c.heights.LastMemo(), &stored) // There may be no earlier memo.
	}
	return stored.Chain, max(stored.Checkpoint, c.heights.Seen(heightKey(stored.Chain)).Number)
}

// acceptHeader refuses a reply from the wrong chain, and otherwise records its checkpoint.
func (c *Client) acceptHeader(header replyHeader) error {
	c.memoMu.Lock()
	defer c.memoMu.Unlock()
	stored := c.loadMemo()
	if err := c.checkChain(header.ChainIdentifier, cmp.Or(c.chainID, stored.Chain)); err != nil {
		return err
	}
	sequence := *header.Checkpoint.SequenceNumber
	c.heights.See(heightKey(header.ChainIdentifier), provider.Height{Number: sequence})
	if stored.Chain == header.ChainIdentifier && stored.Checkpoint >= sequence {
		return nil
	}
	stored.Chain = header.ChainIdentifier
	stored.Checkpoint = sequence
	return provider.Remember(c.env, stored)
}

// checkChain compares the chain that the endpoint serves with the expected one, if any.
// Mainnet is refused under any other network name, so that it is always marked as such.
func (c *Client) checkChain(served, expected string) error {
	url := wire.Redact(c.account.URL)
	if expected != "" && !sameChain(served, expected) {
		return fmt.Errorf("wrong chain: %s serves %s, not %s; correct the account's URL, network or chain-id",
			url, chainName(served), chainName(expected))
	}
	if served == chainIDs[Mainnet] && c.account.Network != Mainnet {
		return fmt.Errorf("wrong chain: %s serves Sui mainnet; set the account's network to mainnet", url)
	}
	return nil
}
