package provider

import "context"

// OwnerChecker serves a protocol on which other objects have ids that look like
// wallet addresses.
type OwnerChecker interface {
	// CheckOwner returns an InputError if the account's owner is such an id.
	// Any other error means that it could not tell.
	CheckOwner(ctx context.Context) error
}
