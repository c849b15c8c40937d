// Package clearnode manages session keys on a Yellow Network Clearnode (Nitrolite
// protocol 0.5), where a key spends the wallet's ledger balance up to an allowance.
//
// # The service
//
// A Clearnode is a server that takes JSON requests over a WebSocket and signs every
// reply. To log in, the wallet signs an EIP-712 policy together with a challenge from
// the node. The policy names a session key, and the node registers that key, so a login
// and a grant are the same request. The node keeps one key for each application name:
// a grant deletes the key that had the name before, which is called an eviction here.
// The key of the application "clearnode" is a root key, which has no allowance limit and
// can revoke other keys.
//
// Revocations and transfers are signed over the bare Keccak digest of the request, and
// are accepted for about a minute. Browser and hardware wallets refuse to sign a bare
// digest, so they revoke by eviction. The node lists only active keys, and only after
// a login. It stores an address as it was typed, so one key can have several spellings.
//
// # Terms
//
//   - A placeholder is an address that provably has no private key. It is registered
//     where the protocol demands a key and Mayfly wants none: to log in, and to evict.
//   - A decoy is the address of a pending grant, registered briefly with no allowance and
//     then revoked. The node refuses an address that it has seen end, which cancels the grant.
//
// # Files
//
// Start at protocol.go, then read list.go, grant.go and revoke.go.
//
//   - protocol.go, provider.go: the description of the protocol, and the provider.
//   - message.go, node.go, refusals.go: the wire format, one connection, and the node's
//     error texts.
//   - policy.go, placeholder.go, login.go: what the wallet signs, and how to log in
//     without changing any key.
//   - record.go, list.go, powers.go: the node's list of keys, and the rows made from it.
//   - grant.go, revoke.go, evict.go, cancel.go, spend.go: planning and signing.
//   - envelope.go, submit.go, observe.go: a signed operation, sending it, and finding out
//     what became of it. Revocations are pipelined, ten at a time.
//   - ledger.go: looking for a transfer in the ledger, so that it is never paid twice.
package clearnode
