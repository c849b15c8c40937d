package clearnode

// The node has no error codes, so its errors are recognised by how their text begins.
// These are all the texts that this package acts on.
const (
	// The connection is not logged in, or has been idle for a day.
	refusalNotLoggedIn  = "authentication required"
	refusalLoginExpired = "session expired"

	// The request is older than requestLifetime.
	refusalStaleRequest = "invalid message timestamp"
	// The signer is neither the wallet nor one of its active keys, or a policy is malformed.
	refusalBadSignature = "invalid signature"

	// The challenge is unknown, used or expired.
	refusalBadChallenge = "invalid challenge"
	// Two logins claimed one application at the same time, and this one lost.
	refusalLostRace = "authentication failed"
	// The node has a record of the address, which has expired or was revoked.
	refusalAddressEnded = "session key already exists"
	// The address is an active key of another wallet.
	refusalAddressInUse = "signer is already in use"
	// An allowance has an unknown asset or an invalid amount.
	refusalBadAllowance = "unsupported token"
	// The expiry is in the past, or too far in the future.
	refusalPastExpiry    = "expiration time"
	refusalDistantExpiry = "failed to generate JWT"

	// The node has paid this very transfer within the last minute.
	refusalAlreadyPaid = "operation denied: the request has already been processed"
)
