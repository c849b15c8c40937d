package filecoin

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// plan returns a plan that sends the quote's transactions under new nonces.
func (q *quote) plan() provider.Plan {
	plan := q.review()
	if pending := q.chain.pendingCount(); pending > 0 {
		plan.Warnings = append(plan.Warnings,
			"Queued behind others: the sender has "+text.Count(pending, "pending transaction")+", which must be mined first.")
	}
	plan.Steps = []provider.Step{q.signWithNewNonces}
	return plan
}

// review returns a plan without steps. It has what every review shows: the fee, the
// payload and the warnings about them.
func (q *quote) review() provider.Plan {
	totalFee := new(big.Int)
	payloads := make([]string, len(q.txs))
	for i, tx := range q.txs {
		totalFee.Add(totalFee, tx.maxFee())
		payloads[i] = q.describePayload(tx)
	}
	plan := provider.Plan{Payload: strings.Join(payloads, "\n\n")}
	switch {
	case len(q.txs) == 0:
		plan.Fee = "none"
		plan.Free = true
	case q.usesOutsideWallet():
		plan.Fee = "set by your wallet; Mayfly suggests " + q.client.formatRoundedUp(totalFee)
		plan.Prompts = len(q.txs)
	default:
		plan.Fee = "at most " + q.client.formatRoundedUp(totalFee)
	}
	if len(q.txs) > 1 {
		plan.Fee += fmt.Sprintf(" for %d transactions", len(q.txs))
	}
	if q.gasIsGuessed {
		plan.Warnings = append(plan.Warnings, "Gas is a guess: the node gave no estimate, and Filecoin burns part of any excess.")
	}
	if q.client.isRenamedMainnet() {
		plan.Warnings = append(plan.Warnings, "This is mainnet: the network has another name here, but its chain id is 314.")
	}
	return plan
}

// describePayload returns the unsigned transaction as a dry run shows it.
func (q *quote) describePayload(tx *transaction) string {
	lines := []string{
		fmt.Sprintf("chain id  %d", q.client.chainID),
		fmt.Sprintf("from      %s", q.sender),
		fmt.Sprintf("to        %s", tx.To),
		fmt.Sprintf("value     %s", q.client.formatAmount(tx.Value.ToInt())),
		fmt.Sprintf("gas       %d, at most %s attoFIL each (tip %s)", tx.Gas, tx.FeeCap.ToInt(), tx.Tip.ToInt()),
	}
	if tx.Update != nil {
		lines = append(lines,
			"call      "+describeCall(*tx.Update, tx.sendsFunds()),
			"data      "+hexutil.Encode(tx.calldata()))
	}
	return strings.Join(lines, "\n")
}

func describeCall(write update, sendsFunds bool) string {
	method := write.method(sendsFunds)
	permissions := joinNames(write.Permissions)
	if write.isRevocation() {
		return fmt.Sprintf("%s(%s, [%s], %q)", method, write.Key, permissions, write.Origin)
	}
	return fmt.Sprintf("%s(%s, %d, [%s], %q)", method, write.Key, write.Expiry, permissions, write.Origin)
}
