package injective

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Diagnose implements provider.Diagnoser.
func (c *client) Diagnose(ctx context.Context) []provider.Finding {
	head, err := c.readHead(ctx)
	if _, wrongChain := errors.AsType[wrongChainError](err); wrongChain {
		editAccount := advice.Run(advice.EditAccount, c.account.Name)
		remedy := "to correct the URL or the chain id, " + editAccount.String()
		return []provider.Finding{{Check: "chain id", Detail: err.Error(), Remedy: remedy, Next: editAccount}}
	}
	if err != nil {
		return []provider.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the connection, or " + changeURL.String(), Next: changeURL}}
	}
	findings := []provider.Finding{
		c.endpointFinding(head),
		{Check: "chain id", Detail: c.chainID},
		provider.ClockFinding(head.clock.Now(), 0),
		c.rewardsFinding(ctx, head),
	}
	if !c.account.WatchOnly() {
		findings = append(findings, c.gasFinding(ctx, head))
	}
	// Checking a browser wallet would open a page, so only a JSON-RPC signer is checked.
	if c.usesRPCWallet() {
		findings = append(findings, c.walletFinding(ctx))
	}
	return findings
}

func (c *client) endpointFinding(head chainHead) provider.Finding {
	finding := provider.Finding{Check: "endpoint", Detail: fmt.Sprintf("%s is at block %d", wire.Redact(c.node.endpoint), head.height)}
	if err := head.checkFresh(); err != nil {
		finding.Remedy = err.Error()
		finding.Next = changeURL
	}
	return finding
}

// rewardsFinding checks that the owner's staking rewards go to the owner.
func (c *client) rewardsFinding(ctx context.Context, head chainHead) provider.Finding {
	const check = "rewards"
	recipient, err := c.readWithdrawAddress(ctx, head)
	if err != nil {
		return provider.Finding{Check: check, Detail: err.Error(), Remedy: "try again, or " + changeURL.String(), Next: changeURL}
	}
	if recipient == c.account.Owner {
		return provider.Finding{Check: check, Detail: "staking rewards go to the owner"}
	}
	reset := advice.Run(advice.ResetRewards, c.account.Name)
	return provider.Finding{
		Check:  check,
		Detail: fmt.Sprintf("the reward withdrawal address is %s, so staking rewards go there and not to the owner", recipient),
		Remedy: "unless you chose that address yourself, " + reset.String(),
		Next:   reset,
	}
}

// gasFinding checks that the owner can pay for a revocation.
func (c *client) gasFinding(ctx context.Context, head chainHead) provider.Finding {
	balance, err := c.readINJBalance(ctx, head, c.account.Owner)
	if err != nil {
		return provider.Finding{Check: "gas", Detail: err.Error(), Remedy: "try again, or " + changeURL.String(), Next: changeURL}
	}
	fee := feeFor(estimateGas(2), c.gasPrice(ctx))
	finding := provider.Finding{Check: "gas", Detail: fmt.Sprintf("%s; a revocation costs about %s", balance, fee)}
	if balance.Amount.LessThan(fee.Amount) {
		finding.Remedy = fmt.Sprintf("send INJ to %s, or a key can be revoked only if another of your accounts is the fee payer", c.account.Owner)
	}
	return finding
}

func (c *client) walletFinding(ctx context.Context) provider.Finding {
	if _, err := c.openOwner(ctx); err != nil {
		return provider.Finding{Check: "wallet", Detail: err.Error(), Remedy: "start and unlock the wallet, and select this account and network"}
	}
	return provider.Finding{Check: "wallet", Detail: "has the owner's account, and is on a network that the chain accepts"}
}
