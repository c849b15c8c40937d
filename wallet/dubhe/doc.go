// Package dubhe manages the session keys of Dubhe dapps on Sui.
//
// # How Dubhe works
//
// Dubhe is a Move package, the "framework", that dapps are built on. It has been published
// several times, and each dapp stays on the framework that it was built against. A framework
// has one DappHub, each dapp has a DappStorage, and each player has a UserStorage in each
// dapp that they have joined. In this package "storage" alone means a UserStorage.
//
// A session is an address and a deadline in a storage, so an owner has at most one in each
// dapp. Activating overwrites the current session, and deactivating ends whichever one is
// current. The contract compares the deadline with the start of the epoch, so a key is
// accepted for up to a day after its deadline.
//
// The session calls come in two variants. Variant B takes the hub as its first argument,
// and the older variant A does not. The variant is read from the chain.
//
// # Finding an owner's storages
//
// No registry lists them, so two sources are combined. The owner's events reveal storages
// on any framework, but an endpoint may lack events without saying so. A survey asks every
// dapp of the known frameworks whether the owner has joined it. Whatever is found is kept
// in a memo, and the storages themselves are read again in every listing.
//
// # Files
//
// Start at List in list.go, and PlanGrant in grant.go.
//
//   - protocol.go, preview.go and owner.go describe the protocol and open an account.
//   - objects.go decodes the contract's objects and events, and contract.go builds its calls.
//   - discover.go, history.go, survey.go and memo.go find and remember the storages.
//   - choose.go resolves the dapp that the user names.
//   - list.go, grant.go, revoke.go, sweep.go, settle.go and diagnose.go are the operations.
//   - prefetch.go starts their reads concurrently.
package dubhe
