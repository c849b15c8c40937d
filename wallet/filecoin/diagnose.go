package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Diagnose implements provider.Diagnoser.
func (c *client) Diagnose(ctx context.Context) []provider.Finding {
	q, err := c.newQuote(ctx, c.owner, routine)
	if err != nil {
		return []provider.Finding{c.connectionFinding(err)}
	}
	registryDetail := c.registry.Hex() + " answers"
	if !q.chain.hasMulticall {
		registryDetail += "; without Multicall3, listing takes more requests"
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: fmt.Sprintf("%s is at block %d", wire.Redact(c.node.url), q.chain.head.Number)},
		{Check: "chain id", Detail: fmt.Sprint(c.chainID)},
		{Check: "registry", Detail: registryDetail},
		c.historyFinding(ctx),
		provider.ClockFinding(q.chain.clock.Now(), 0),
	}
	if !c.account.WatchOnly() {
		findings = append(findings, q.gasFinding(ctx))
	}
	// Checking a browser wallet would open a page.
	if c.account.Signer != "" && !c.account.Browser() {
		findings = append(findings, c.walletFinding(ctx))
	}
	return findings
}

// settingFinding returns a failed check whose remedy is to change a setting. The remedy is
// a format, with a %s for that step.
func settingFinding(check, detail, remedy, setting string) provider.Finding {
	step := advice.ChangeSetting(setting)
	return provider.Finding{Check: check, Detail: detail, Remedy: fmt.Sprintf(remedy, step), Next: step}
}

// connectionFinding names the setting that is to blame when the chain cannot be read.
func (c *client) connectionFinding(err error) provider.Finding {
	if _, isWrongChain := errors.AsType[wrongChainError](err); isWrongChain {
		return settingFinding("chain id", err.Error(), "%s, or correct the account's chain id", settingURL)
	}
	if errors.Is(err, errNoRegistry) {
		return settingFinding("registry", fmt.Sprintf("%s is %v", c.registry, errNoRegistry), "%s", settingRegistry)
	}
	return settingFinding("endpoint", err.Error(), "check the connection, or %s", settingURL)
}

// historyFinding rescans the owner's logs, and says whether every block was covered.
func (c *client) historyFinding(ctx context.Context) provider.Finding {
	s := c.newScan(provider.Query{Afresh: true})
	if err := s.findHead(ctx); err != nil {
		// Advising a later first block here would hide the keys before it.
		return settingFinding("history", err.Error(), "wait for the node to catch up, or %s", settingURL)
	}
	s.readLogs(ctx)
	if err := c.checkInSync(s.chain); err != nil {
		return settingFinding("history", err.Error(), "wait for the node to catch up, or %s", settingURL)
	}
	if len(s.history.Unread) > 0 {
		cause := s.describeUnread(new(advice.Steps))
		return settingFinding("history", cause, "%s, use a node that keeps history, or set a later first block", settingExplorer)
	}
	keys := text.Count(len(s.history.Keys), "key")
	return provider.Finding{
		Check:  "history",
		Detail: fmt.Sprintf("complete from block %d: %s; %s", c.fromBlock, keys, s.describeSources()),
	}
}

// describeSources says which sources a complete history relies on.
func (s *scan) describeSources() string {
	switch {
	case s.client.explorerURL == "":
		return "only the node was searched"
	case s.explorerErr != nil:
		return "the explorer failed, so only the node confirms this"
	case len(s.unreadByNode) == 0:
		return "the node and the explorer were both searched"
	case s.history.ExplorerUnverified:
		return "older blocks were searched only in the explorer, and " + explorerUnverifiedNote
	default:
		return "older blocks were searched only in the explorer, which says that its index is complete"
	}
}

// gasFinding compares the owner's balance with the price of one revocation.
func (q *quote) gasFinding(ctx context.Context) provider.Finding {
	c := q.client
	balance := c.formatAmount(q.chain.balance)
	addFunds := fmt.Sprintf("send %s to %s, or no key can be revoked", c.coin, c.owner)
	if q.chain.hasZeroBalance() {
		return provider.Finding{Check: "gas", Detail: balance, Remedy: addFunds}
	}
	anyKey := common.MaxAddress
	revocation := c.newRegistryTransaction(update{Key: anyKey, Permissions: namedPermissions, Origin: defaultOrigin}, new(big.Int))
	if err := q.price(ctx, revocation); err != nil {
		return settingFinding("gas", err.Error(), "try again, or %s", settingURL)
	}
	finding := provider.Finding{Check: "gas", Detail: balance + "; a revocation costs about " + c.formatRoundedUp(revocation.maxFee())}
	if q.affordableCount() == 0 {
		finding.Remedy = addFunds
	}
	return finding
}

func (c *client) walletFinding(ctx context.Context) provider.Finding {
	if _, err := c.openOwner(ctx); err != nil {
		return provider.Finding{
			Check:  "wallet",
			Detail: err.Error(),
			Remedy: "start and unlock the wallet, and select this account and network",
		}
	}
	return provider.Finding{Check: "wallet", Detail: "offers the owner on this chain"}
}
