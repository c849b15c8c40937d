package provider

import "context"

// SponsoredRevoker can have another of the user's accounts pay the fee of a revocation.
// An owner may hold no coins, because an app paid its fees or a thief keeps it empty.
type SponsoredRevoker interface {
	// PlanSponsoredRevoke is PlanRevoke, except that payer's owner pays the fee. payer is
	// the provider of another owner's account, with the same protocol and network, and
	// it can sign. The plan's review must say who pays.
	PlanSponsoredRevoke(ctx context.Context, r Revoke, payer Provider) (Plan, error)
}

// LeftoverReader can tell what a key may have changed that its revocation does not undo.
type LeftoverReader interface {
	// Leftovers reads the account. If some of it cannot be read, it returns what it found
	// together with the error.
	Leftovers(ctx context.Context) ([]Leftover, error)
}

// Leftover is something on an account that a key may have caused, and that outlives it.
// The owner may equally have caused it, so it is no failure of the revocation.
type Leftover struct {
	// Description says what it is and why it matters, in full sentences.
	Description string
	// Resettable says that a RewardResetter undoes it.
	Resettable bool
}

// RewardResetter serves a chain on which an owner's staking rewards can be redirected.
type RewardResetter interface {
	// PlanResetRewards sends future rewards to the owner again. The plan has no steps if
	// they go there already. payer is nil, or as for a SponsoredRevoker.
	PlanResetRewards(ctx context.Context, payer Provider) (Plan, error)
	// RewardsGoToOwner reads the chain, to confirm a reset.
	RewardsGoToOwner(ctx context.Context) (bool, error)
}
