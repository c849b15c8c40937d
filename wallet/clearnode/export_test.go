package clearnode

import (
	"context"
	"encoding/json"
	"testing"

	"mayfly/session"
	"mayfly/wallet"
)

// Call sends a request that an app might, signed by key, on the provider's connection.
func Call(ctx context.Context, p session.Provider, key *wallet.Local, method, params string) error {
	return p.(*accountProvider).link.Use(ctx, func(n *node) error {
		req := n.newRequest(method, json.RawMessage(params))
		if err := req.sign(key); err != nil {
			return err
		}
		return n.send(ctx, req, &struct{}{})
	})
}

// MoveMainnet puts the production node at url until a test ends. The test must not be parallel.
func MoveMainnet(t *testing.T, url string) {
	original := mainnet.URL
	mainnet.URL = url
	t.Cleanup(func() { mainnet.URL = original })
}
