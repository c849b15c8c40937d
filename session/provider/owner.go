package provider

import "context"

// OwnerChecker serves a protocol on which other things are spelt like owners.
type OwnerChecker interface {
	// CheckOwner returns an InputError if the account's owner is one of those.
	// Any other error means that it could not tell.
	CheckOwner(ctx context.Context) error
}
