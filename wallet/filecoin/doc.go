// Package filecoin manages the session keys in Filecoin's SessionKeyRegistry.
//
// The registry is an EVM contract that stores one expiry for each owner, key and
// permission. Warm Storage accepts a key's signature in place of the owner's until
// that expiry has passed. Only the owner can write, with one transaction for each
// key, and a revocation sets the expiries to zero.
//
// # Listing
//
// The contract cannot enumerate keys. The owner's logs say which keys and
// permissions to ask about, and the contract says which of them are valid. A key
// is never reported dead on the evidence of a log. Start at List, in list.go.
//
// A scan reads the last 1,900 epochs from the node, in windows that shrink to the
// node's limits. It reads older blocks from a Blockscout explorer, up to the
// explorer's highest block, and from the node as far back as the node allows. Either
// source can reveal a key. Blocks that neither covered are the listing's gap.
//
// The result is saved as a checkpoint, so that the next scan reads only new blocks.
// If a reorg has removed the checkpoint's block, the last 900 epochs are read again;
// on a custom network, which may have been reset, everything is.
//
// Lotus can omit logs silently in two ways. It does not check its index for a range
// that ends at "latest", so both bounds are always numbers. It also checks the index
// only when it finds nothing, so a window that has logs is searched a second time,
// for an owner who cannot exist.
//
// Expiries are read 500 to a Multicall3 call or, without Multicall3, in JSON-RPC
// batches of up to 250. Those of known keys are read while the logs are scanned, and
// all are read at the same block.
//
// # Changing keys
//
// A plan fixes gas and fees in a quote, for the review. Its step assigns the nonces
// and signs, which gives an envelope. Submit then works from the envelope alone: it
// reads the chain, settles the transactions whose result is known, and sends those
// that the node lacks. Start at Submit, in submit.go.
//
// Several new revocations go out in one JSON-RPC batch if the balance covers them
// all, they offer the base fee and the owner has nothing pending. Otherwise, and for
// any that the node did not accept, they go one by one, up to the first failure.
//
// An outside wallet signs only as it sends, may choose another nonce, and may never
// answer. Most of the special cases in envelope.go and observe.go follow from that.
//
// # Files
//
//   - protocol.go, deployment.go, client.go: settings, networks and the provider.
//   - rpc.go, nodeerrors.go: the JSON-RPC client, and what nodes' error texts mean.
//   - contract.go, multicall.go, permission.go, amount.go: encodings.
//   - chain.go, expiries.go: reading the chain's state and the registry.
//   - scan.go, scannode.go, explorer.go: finding the owner's logs.
//   - logs.go, history.go, spans.go: the logs, and the checkpoint made from them.
//   - list.go, row.go: the listing.
//   - grant.go, revoke.go, sweep.go, resend.go, cancel.go: the plans.
//   - quote.go, review.go, sign.go: pricing, describing and signing transactions.
//   - envelope.go: the stored form of signed transactions.
//   - submit.go, send.go, observe.go, outcome.go: sending them, and following them.
//   - unapproved.go: going on after a wallet fails to send one of several revocations.
//   - preview.go, diagnose.go: the grant form's preview, and the doctor's checks.
package filecoin
