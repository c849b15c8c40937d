package injective

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// Another account pays a fee by signing the owner's EIP-712 typed data as well, and the
// chain finds its signature in the transaction's Web3 extension. A fee allowance would not
// do, because the chain ignores one in a transaction that an Ethereum wallet signs.
//
// The payer's signature covers that one transaction and carries no sequence of the payer's.
// So the payer's own transactions cannot invalidate it, and it leaves nothing on the chain.

// checkFeePayer returns the client of an account that is to pay this one's fees. It returns
// nil for a nil payer.
func (c *client) checkFeePayer(account provider.Provider) (*client, error) {
	if account == nil {
		return nil, nil
	}
	payer, isInjective := account.(*client)
	switch {
	case !isInjective || payer.chainID != c.chainID:
		return nil, fmt.Errorf("the fee payer must be an Injective account on %s", c.chainID)
	case payer.account.Owner == c.account.Owner:
		return nil, fmt.Errorf("%s has the same owner as %s; choose another wallet's account to pay the fee", payer.account.Name, c.account.Name)
	case payer.account.WatchOnly():
		return nil, advice.Errorf("%s is watch-only, so it cannot pay the fee; to attach its owner key, %s",
			payer.account.Name, advice.Run(advice.AttachOwnerKey, payer.account.Name))
	case len(acceptedWalletChains(c.chainID)) == 0:
		return nil, fmt.Errorf("another account can pay the fee only on %s, %s and %s; send %s some INJ instead",
			mainnetID, testnetID, devnetID, c.account.Owner)
	}
	return payer, nil
}

// signingAccounts are the owner of a change, and whoever pays its fee.
type signingAccounts struct {
	owner *client
	// payer is nil if the owner pays.
	payer *client
}

// payerAddress is empty if the owner pays.
func (a signingAccounts) payerAddress() string {
	if a.payer == nil {
		return ""
	}
	return a.payer.account.Owner
}

func (a signingAccounts) payerUsesWallet() bool { return a.payer != nil && a.payer.usesWallet() }

func (a signingAccounts) anyUsesWallet() bool { return a.owner.usesWallet() || a.payerUsesWallet() }

// promptsFor returns the number of dialogs that some transactions take in the owner's wallet,
// if it has one. A payer that signs in the same way counts as that wallet.
func (a signingAccounts) promptsFor(transactions int) int {
	sameKindOfWallet := a.owner.usesWallet() && a.payerUsesWallet() && a.owner.account.Browser() == a.payer.account.Browser()
	if sameKindOfWallet {
		return 2 * transactions
	}
	return transactions
}

// browserPromptsFor returns the number of dialogs that some transactions take in the browser.
func (a signingAccounts) browserPromptsFor(transactions int) int {
	prompts := 0
	for _, c := range []*client{a.owner, a.payer} {
		if c != nil && c.account.Browser() {
			prompts += transactions
		}
	}
	return prompts
}

// addPayerToReview says who pays for a plan, unless the owner does.
func (a signingAccounts) addPayerToReview(plan *provider.Plan) {
	if a.payer == nil {
		return
	}
	payer := a.payer.account
	plan.Fee += ", paid by " + payer.Name
	effect := "The account " + payer.Name + " signs each transaction too, only to pay its fee. Neither account gains any power over the other."
	if a.payerUsesWallet() {
		effect += " Its wallet shows one prompt for each."
	}
	plan.Effects = append(plan.Effects, effect)
}

// open opens the owner and any payer. Like openOwner, it may wait for a person.
func (a signingAccounts) open(ctx context.Context) (*signer, error) {
	if a.payer == nil {
		return a.owner.openOwner(ctx)
	}
	chain := a.sharedWalletChain(ctx)
	// The owner signs first, and so is opened last: a browser wallet that holds both
	// accounts then has the right one selected.
	payer, err := a.payer.openOwnerOn(ctx, chain)
	if err != nil {
		return nil, fmt.Errorf("the fee payer, %s, cannot sign: %w", a.payer.account.Name, err)
	}
	owner, err := a.owner.openOwnerOn(ctx, chain)
	if err != nil {
		return nil, err
	}
	owner.payer = payer
	return owner, nil
}

// sharedWalletChain returns the Ethereum network that both signatures name. A JSON-RPC
// signer decides it, because that cannot be asked to switch.
func (a signingAccounts) sharedWalletChain(ctx context.Context) wallet.Chain {
	if a.owner.usesRPCWallet() {
		return a.owner.preferredWalletChain(ctx)
	}
	return a.payer.preferredWalletChain(ctx)
}

// readPayersBalance starts to read the INJ of whoever pays, for a review. The returned
// function waits for it, and reports false if it could not be read in time.
func (a signingAccounts) readPayersBalance(ctx context.Context) (wait func() (coin, bool)) {
	var reply balancesReply
	failure := make(chan error, 1)
	go func() {
		ctx, cancel := wire.Deadline(ctx, optionalReadTimeout)
		defer cancel()
		failure <- a.owner.node.call(ctx, balancesQuery(a.payingAddress()), &reply)
	}()
	return func() (coin, bool) {
		if err := <-failure; err != nil {
			return coin{}, false
		}
		return coin{Denom: inj, Amount: reply.Balances.amountOf(inj)}, true
	}
}

// payingAddress is the payer's address, or else the owner's.
func (a signingAccounts) payingAddress() string {
	return cmp.Or(a.payerAddress(), a.owner.account.Owner)
}

// warnIfUnaffordable tells the user of too low a balance before any wallet is opened. It
// blocks nothing, because the fee is only an estimate.
func (a signingAccounts) warnIfUnaffordable(plan *provider.Plan, balance, fee coin) {
	if balance.Amount.LessThan(fee.Amount) {
		low := a.adviseOnLowBalance(lowBalanceError{payer: a.payingAddress(), balance: balance, fee: fee})
		plan.Warnings = append(plan.Warnings, plan.Advice.Sprintf("Too little gas: %s", low))
	}
}

// adviseOnLowBalance adds the other way out to the error of a revocation or reset whose fee
// cannot be paid. It returns any other error as it is.
func (a signingAccounts) adviseOnLowBalance(err error) error {
	low, isLow := errors.AsType[lowBalanceError](err)
	switch {
	case !isLow:
		return err
	case a.payer != nil:
		return fmt.Errorf("the fee payer, %s, cannot pay: %w, or choose another", a.payer.account.Name, low)
	default:
		return advice.Errorf("%w, or %s", low, advice.Run(advice.UseFeePayer))
	}
}
