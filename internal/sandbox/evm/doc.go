// Package evm is the sandbox's stand-in for Filecoin. It runs go-ethereum's EVM and
// state in memory, behind the JSON-RPC methods, message pool rules and error texts of a
// Lotus gateway. A stand-in for Blockscout serves the same logs.
//
// Nothing runs in the background. Each request first mines the block that the wall clock
// says is due, so the chain's time is right however long it has been idle.
//
// Start at Start, in service.go. chain.go holds the blocks and runs transactions, and
// pool.go admits them. api.go and logs.go are the node's methods, errors.go its error
// texts, and explorer.go is Blockscout. Tests steer the chain through controls.go, and
// learn from keyterms.go which keys are really live.
package evm
