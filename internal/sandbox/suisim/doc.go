// Package suisim is a stand-in for a Sui GraphQL endpoint with Dubhe and MemWal
// published on it, and for MemWal's relayer. It decodes BCS, verifies every
// signature, charges gas, and enforces the contracts' rules and abort codes.
//
// It runs no Move: the contracts are reimplemented in Go, and the gas costs are
// plausible rather than real.
//
// The chain is a list of immutable snapshots, one for each checkpoint. A transaction runs
// on a copy of the newest snapshot. Executing commits that copy, and simulating discards
// it. Reads can be served from an older snapshot, to imitate an endpoint that lags.
//
// # Files
//
// Start at Start in service.go, and follow a transaction from executeTransaction in
// mutations.go.
//
//   - controls.go and keyterms.go let a test change and inspect the chain directly.
//   - graphql.go is a minimal GraphQL server, and queries.go and mutations.go are its schema.
//   - decode.go, signature.go, multisig.go and validate.go check a transaction.
//   - execute.go charges its gas, and program.go runs its commands.
//   - snapshot.go holds the chain's state, and move.go encodes Move values.
//   - dubhe.go and memwal.go are the contracts, and relayer.go is MemWal's relayer.
package suisim
