// Package sui is the layer that Dubhe and MemWal share: Sui's keys and addresses, a
// GraphQL client, and the path from a list of Move calls to a confirmed transaction.
//
// # Sui in brief
//
// State is held in objects, each with an id and a version. Contracts are Move packages,
// and their data is encoded in BCS. The chain advances in checkpoints, several a second,
// and in epochs of about a day. A transaction pays for gas either from coin objects or
// from the sender's address balance. Each version of a coin can be spent only once,
// which serves the purpose of a nonce.
//
// # Sending a transaction
//
//  1. A protocol describes the transaction as a Draft, which is a list of Calls.
//  2. Client.Quote chooses how to pay for gas and simulates it, which gives the fee
//     for the review.
//  3. After the review, a provider.Step reads the chain again, simulates the final
//     bytes and signs them. The result is an envelope, which the caller journals.
//  4. Client.Submit sends the envelope and waits until reads show the transaction.
//
// Start at Client.OwnerPlan in step.go, which does steps 2 and 3.
//
// # Consistency of reads
//
// An endpoint may be several replicas, some of which lag. Every reply states its chain
// id and checkpoint. A reply from another chain is refused. A reply that is older than
// one received before the request was sent is retried, and then refused.
//
// The reads of one listing, or of one revocation's quote, run concurrently in a Round.
// There a read is also repeated if its checkpoint is more than two seconds behind that
// of another, or is before an event that the round has seen.
//
// # Files
//
//   - Values: address.go, amount.go, types.go, identity.go and signature.go.
//   - The client: client.go, network.go, memo.go, graphql.go, paging.go and round.go.
//     The GraphQL text is in operations.graphql.
//   - Reads: chain.go, clock.go, objects.go, events.go, function.go and funds.go.
//   - Building a transaction: call.go, draft.go, transaction.go and walletjson.go.
//   - Simulating and signing: quote.go, effects.go, conflict.go, step.go and signer.go.
//   - After signing: envelope.go, submit.go, premise.go and cancel.go.
//   - Revoking for several accounts in one transaction: revoke.go and batch.go.
//   - Checks: diagnose.go and ownercheck.go.
package sui
