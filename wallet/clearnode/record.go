package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/shopspring/decimal"

	"mayfly/wallet/internal/yellow"
)

// recordID identifies a record on the node. The node keeps an address as it was typed,
// so one key can have several records that differ in letter case.
type recordID struct {
	// Key is the address in the node's spelling, which a revocation must repeat exactly.
	Key         string `json:"session_key"`
	Application string `json:"application"`
}

// address returns the key's address with its EIP-55 checksum.
func (id recordID) address() string { return common.HexToAddress(id.Key).Hex() }

// canSign reports whether the node matches signatures to this record, which it does
// only for the EIP-55 spelling.
func (id recordID) canSign() bool { return id.Key == id.address() }

func (id recordID) isRoot() bool { return id.Application == rootApplication }

// record is an active key as the node lists it.
type record struct {
	recordID
	Allowances allowanceList
	Scope      string
	ExpiresAt  time.Time `json:"expires_at"`
	CreatedAt  time.Time `json:"created_at"`
}

// allowanceList is empty for a key with no allowances, and nil if they are unreadable.
type allowanceList []allowance

type allowance struct {
	Asset string       `json:"asset"`
	Limit plainDecimal `json:"allowance"`
	Used  plainDecimal `json:"used"`
}

// UnmarshalJSON never fails, so that an unreadable allowance cannot hide the list of keys.
func (list *allowanceList) UnmarshalJSON(raw []byte) error {
	incomplete := func(a allowance) bool { return !a.Limit.present || !a.Used.present }
	var parsed []allowance
	if json.Unmarshal(raw, &parsed) == nil && !slices.ContainsFunc(parsed, incomplete) {
		*list = parsed
	}
	return nil
}

// plainDecimal is an amount from the node. Exponents are refused, because with one
// a few bytes could stand for a number too large to print.
type plainDecimal struct {
	decimal.Decimal
	// present tells a zero from a missing field.
	present bool
}

var plainDecimalPattern = regexp.MustCompile(`^"-?\d+(\.\d+)?"$`)

func (d *plainDecimal) UnmarshalJSON(raw []byte) error {
	if !plainDecimalPattern.Match(raw) {
		return errors.New("not a plain decimal")
	}
	d.present = true
	return d.Decimal.UnmarshalJSON(raw)
}

// keyList is the node's reply to get_session_keys.
type keyList struct {
	Records []record `json:"session_keys"`
}

// isComplete reports whether the list is present, and every record has its required fields.
func (l keyList) isComplete() bool {
	for _, r := range l.Records {
		if !common.IsHexAddress(r.Key) || r.Application == "" || r.ExpiresAt.IsZero() {
			return false
		}
	}
	return l.Records != nil
}

// readRecords returns the wallet's active records, newest first and without placeholders,
// and which node answered. The request sets no limit, so one reply has them all.
func (p *accountProvider) readRecords(ctx context.Context) ([]record, nodeInfo, error) {
	var records []record
	var info nodeInfo
	err := p.withLogin(ctx, func(n *node) error {
		var list keyList
		if err := n.call(ctx, methodGetKeys, noParams, &list); err != nil {
			return err
		}
		if !list.isComplete() {
			return yellow.BadReply(n.url, "an incomplete list of keys")
		}
		records = slices.DeleteFunc(list.Records, record.isPlaceholder)
		info = n.nodeInfo
		return nil
	})
	return records, info, err
}
