// Package memwal manages the delegate keys of MemWal (Walrus Memory) accounts on Sui.
//
// # How MemWal works
//
// An AccountRegistry maps each owner to one MemWalAccount, which lists up to 20 Ed25519
// public keys. A key has no expiry and no scopes, and only the owner can add or remove one.
// The owner can also freeze the account, which suspends every key. Keys send no
// transactions: they sign HTTP requests to a relayer, which checks them against the chain.
//
// MemWal has been deployed twice, and accounts were copied from the first generation to
// the second. The copies are independent, so the keys of both are listed and revoked. New
// keys go only to the current registry.
//
// In this package "account" means a MemWalAccount, unless it is a provider.Account.
//
// # Files
//
// Start at readDeployments in state.go, on which every operation is built.
//
//   - protocol.go, preview.go and owner.go describe the protocol and open an account.
//   - state.go reads the registries and accounts, and contract.go builds the calls.
//   - list.go, grant.go, revoke.go, freeze.go and diagnose.go are the operations.
//   - relayer.go asks the relayer whether it accepts a key.
package memwal
