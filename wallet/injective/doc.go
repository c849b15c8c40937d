// Package injective manages the keys that an owner has authorised on Injective,
// through the authz and feegrant modules of the Cosmos SDK.
//
// # How the chain stores keys
//
// The chain has no object for a session key. It stores one authz grant for each
// grantee and message type, and at most one fee allowance for each grantee. This
// package calls either one a record, and shows all of a grantee's records as one
// session. A record disappears when it is revoked, expires or is spent to zero, and
// nothing tells these apart. Of a spending cap, only the remainder is stored.
//
// Every change is a transaction. It carries its signer's sequence number (a nonce)
// and a timeout height, so the signer's account and the chain's height show whether
// it can still be included in a block. The node's transaction index, which may lag
// or be absent, is asked only whether an included transaction succeeded.
//
// # Files
//
// Start at Protocol in protocol.go, then read List in list.go and PlanGrant in grant.go.
//
//   - The node: node.go is the REST client, and nodeerrors.go interprets its errors.
//     head.go finds the height to read at, and prefetch.go overlaps other queries with
//     that. queries.go reads accounts, balances and the gas price.
//   - Listing: snapshot.go reads all records at one height, in the pages of pages.go, and
//     unreadable.go identifies a record that the node cannot send. authorization.go parses
//     records into the type in record.go, and row.go makes a session of a key's records.
//     caps.go remembers the amounts that caps started with.
//   - Permissions: powers.go and rarepowers.go name and rank message types, permissions.go
//     parses what the user types, and describe.go words the powers and warnings.
//   - Commands: grant.go, extend.go, revoke.go, spend.go, sweep.go, cancel.go and
//     diagnose.go. The commands that need only one transaction share plan.go.
//     feeexpiry.go keeps the chain from deleting a renewed fee allowance early.
//   - Revoking: revoke.go plans and signs, batch.go divides the records into transactions
//     within the limits in limits.go, and setbacks.go handles a batch that a wallet does
//     not sign. feepayer.go has another account pay the fee.
//   - After a revocation: leftovers.go reports what a key left behind, and rewards.go
//     reads and resets the reward withdrawal address.
//   - Transactions: quote.go finds the sequence and fee, sign.go signs into the type in
//     envelope.go, recheck.go holds back an outdated extension, submit.go broadcasts,
//     and outcome.go finds out what happened.
//   - Encoding: address.go, coins.go, proto.go, messages.go, transaction.go and decode.go.
package injective
