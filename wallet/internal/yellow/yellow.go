// Package yellow holds what the clients of Yellow Network's two protocols, packages
// clearnode and nitronode, have in common.
//
// Both talk to a single node over a WebSocket. The node, not a chain, stores the keys
// and judges their expiry. It has no chain id, so it is identified by its own address,
// and mainnet is recognised by its host name.
//
//   - errors.go: the node's errors, and ours.
//   - endpoint.go: which node an account reaches.
//   - clock.go: the node's clock.
//   - assets.go: the node's list of assets.
//   - cancel.go: revoking a key whose grant is still pending.
package yellow

import (
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Lacks lists the actions that neither protocol supports.
func Lacks() []provider.Lack {
	revokeAll := advice.Run(advice.RevokeAll)
	return []provider.Lack{
		{Action: provider.ActSweep, Why: "a Yellow session key holds no funds of its own; it spends the wallet's"},
		{Action: provider.ActFreeze, Why: fmt.Sprintf("a Yellow node cannot freeze an account; to end every key, %s", revokeAll), Next: revokeAll},
	}
}
