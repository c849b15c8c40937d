// Package wallet holds what the Ethereum-like services share: addresses, and the ways
// to get an owner's signature. The protocols themselves are in its sub-packages, beside
// keyfile, which reads keys.
//
// Start at OpenOwner, in owner.go. It returns an Owner of one of two types. A Local
// (signer.go) signs with a key in memory. A Remote (remote.go) asks an outside wallet,
// over JSON-RPC or in the browser (transport.go). Such a wallet may decline, fail or never
// answer, and errors.go tells those cases apart. turn.go waits until a browser wallet is
// free, for a request that soon expires. evm.go parses addresses.
package wallet
