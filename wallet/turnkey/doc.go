// Package turnkey manages the sessions of one Turnkey user.
//
// # How Turnkey works
//
// A session is an API key with a lifetime, and the account's owner is another API key.
// Every request, even a read, carries a stamp: a signature of its exact body by some API
// key. A read is called a query and a write is called an activity. An activity may wait
// for approvals or a second factor, and submitting the same body again returns the same
// activity. The journal therefore stores the body, and never a stamp or a token.
//
// The list of API keys does not show grants that wait for approval, nor read-only
// sessions, which are bearer tokens. Both are found in the activity history.
//
// # Files
//
// Start at Protocol in protocol.go, then read List in list.go and PlanGrant in grant.go.
//
//   - The API: api.go has its JSON types, transport.go sends requests, stamp.go signs
//     them, apierror.go interprets errors, and clock.go follows Turnkey's clock.
//   - The account: account.go opens it, identity.go parses its keys, subject.go finds
//     the user whose keys it shows, and memo.go caches that between runs.
//   - Listing: list.go combines the API keys (keys.go) with the activity history
//     (history.go). rows.go converts both to sessions, and powers.go words their powers.
//   - Commands: grant.go with review.go, revoke.go, export.go and diagnose.go.
//   - Activities: envelope.go is the journal's record, submit.go sends it and looks for
//     earlier attempts, and outcome.go interprets the reply. bundle.go decrypts a key
//     that Turnkey generated.
package turnkey
