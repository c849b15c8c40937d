package clearnode

import (
	"context"
	"encoding/json"

	"mayfly/session"
	"mayfly/wallet"
)

// Call sends a request that an app might, signed by key, on the provider's connection.
func Call(ctx context.Context, p session.Provider, key *wallet.Local, method, params string) error {
	return p.(*accountProvider).link.Use(ctx, func(n *node) error {
		req := n.request(method, json.RawMessage(params))
		if err := req.sign(key); err != nil {
			return err
		}
		return n.send(ctx, req, &struct{}{})
	})
}
