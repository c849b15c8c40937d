// Package nitronode manages session keys on a Yellow Network Nitronode (Nitrolite
// protocol 1.x), where a key is limited by asset or application and by time, but never
// by amount.
//
// # The service
//
// A Nitronode is a server that takes JSON requests over a WebSocket. There is no login,
// and anyone can list any wallet's keys. The node stores a key as a state: a scope, an
// expiry and a version number, signed by the wallet and by the key. Every change is a new
// state with the next version, and the node accepts each version once. A revocation is
// a state with no scope and a past expiry, which the wallet signs alone.
//
// There are two independent kinds of state. A channel state lets a key move assets, and
// an app state lets it sign for app sessions. One address can have both. They are shown
// as one Session and revoked together.
//
// # Terms
//
//   - A slot is one key and one kind. It holds the latest version of that state.
//   - A version conflict is the node's refusal of a state because another has its version.
//   - A decoy is a short-lived first version with the least scope that the node accepts.
//     It takes the version of a pending grant, which cancels the grant, and is then revoked.
//
// # Files
//
// Start at protocol.go, then read state.go, list.go and revoke.go.
//
//   - protocol.go, provider.go: the description of the protocol, and the provider.
//   - node.go, release.go: one connection, and what differs on nodes older than v1.4.
//   - state.go, signing.go: a state, and the bytes that are signed for it.
//   - read.go, list.go, powers.go: paging through states, and the rows made from them.
//     Pages that do not add up are read again, and never reported as complete.
//   - grant.go, revoke.go, cancel.go: planning and signing. grant.go also extends keys.
//   - envelope.go, submit.go, observe.go, recheck.go: a signed operation, sending it,
//     finding out what became of it, and whether it is still safe to send. Revocations
//     are pipelined ten at a time, but two versions of one slot go in turn.
package nitronode
