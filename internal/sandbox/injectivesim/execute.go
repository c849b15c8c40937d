package injectivesim

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

const (
	gasPrice = 160_000_000

	// The gas that a transaction uses. Any message but a revocation also costs gasPerWrite.
	gasPerTransaction = 85_000
	gasPerMessage     = 11_000
	gasPerWrite       = 20_000
	// gasPerByteRead makes a large record costly to revoke.
	gasPerByteRead = 3
)

// txError is the failure of a transaction. Its code has a meaning only within its codespace.
type txError struct {
	codespace string
	code      int
	log       string
}

func fail(codespace string, code int, format string, args ...any) *txError {
	return &txError{codespace: codespace, code: code, log: fmt.Sprintf(format, args...)}
}

func (st *state) checkSequence(t *transaction) *txError {
	a, exists := st.accounts[t.signer()]
	switch {
	case !exists:
		return fail("sdk", 9, "account %s does not exist: unknown address", t.signer())
	case a.sequence != t.sequence:
		return fail("sdk", 32, "account sequence mismatch, expected %d, got %d: incorrect account sequence", a.sequence, t.sequence)
	}
	return nil
}

// anteHandle does what the SDK does before it runs a transaction's messages. It checks
// everything else, and returns a new state with the fee taken and the sequence used.
func (st *state) anteHandle(t *transaction, height uint64) (*state, *txError) {
	switch {
	case t.timeout > 0 && height > t.timeout:
		return nil, fail("sdk", 30, "block height: %d, timeout height: %d: tx timeout height", height, t.timeout)
	case t.fee.amountOf("inj").LessThan(decimal.NewFromUint64(t.gas * gasPrice)):
		return nil, fail("sdk", 13, "insufficient fee")
	}
	st = st.clone()
	payer := cmp.Or(t.feePayer, t.signer())
	// The node ignores a fee granter in a transaction that is signed as typed data.
	if t.feeGranter != "" && t.walletChain == 0 {
		id := feeAllowanceID(t.feeGranter, payer)
		if _, granted := st.grants[id]; !granted {
			return nil, fail("sdk", 38, "%s does not allow to pay fees for %s: fee-grant not found: not found", id.granter, payer)
		}
		if !st.spendFrom(id, t.fee) {
			return nil, fail("feegrant", 2, "%s does not allow to pay fees for %s: basic allowance: fee limit exceeded", id.granter, payer)
		}
		payer = t.feeGranter
	}
	if failed := st.checkSequence(t); failed != nil {
		return nil, failed
	}
	if failed := st.debit(payer, t.fee); failed != nil {
		return nil, failed
	}
	a := st.accounts[t.signer()]
	if !t.hasValidSignature(a.number) {
		return nil, fail("sdk", 4, "signature verification failed; please verify account number (%d) and chain-id (%s): unauthorized", a.number, ChainID)
	}
	a.sequence++
	st.accounts[t.signer()] = a
	return st, nil
}

// run executes all of a transaction's messages or none, and returns the new state.
func (st *state) run(t *transaction, at time.Time) (next *state, gasUsed uint64, failure *txError) {
	next = st.clone()
	gasUsed = gasPerTransaction
	for i, m := range t.messages {
		gasUsed += next.gasFor(m)
		if gasUsed > t.gas {
			return nil, gasUsed, fail("sdk", 11, "out of gas in location: WriteFlat; gasWanted: %d, gasUsed: %d: out of gas", t.gas, gasUsed)
		}
		if failed := next.apply(m, at); failed != nil {
			return nil, gasUsed, fail(failed.codespace, failed.code, "failed to execute message; message index: %d: %s", i, failed.log)
		}
	}
	return next, gasUsed, nil
}

// gasFor returns the gas that a message would use.
func (st *state) gasFor(m message) uint64 {
	if m.typeURL == msgRevoke || m.typeURL == msgRevokeAllowance {
		return gasPerMessage + gasPerByteRead*uint64(len(st.grants[m.grantID()].customJSON))
	}
	return gasPerMessage + gasPerWrite
}

// apply executes one message. After a failure, the state must be discarded.
func (st *state) apply(m message, at time.Time) *txError {
	switch m.typeURL {
	case msgGrant, msgGrantAllowance:
		return st.applyGrant(m, at)
	case msgRevoke, msgRevokeAllowance:
		return st.applyRevoke(m)
	case msgSend:
		return st.applySend(m)
	case msgExec:
		return st.applyExec(m, at)
	case msgSetWithdrawAddress:
		st.setWithdrawAddress(m.signer, m.counterparty)
		return nil
	default:
		return nil // The decoder accepts no other type.
	}
}

// knownMessageType approximates the set of message types that the real node has.
var knownMessageType = regexp.MustCompile(`^/(cosmos|cosmwasm|ibc|injective)\..*\.Msg\w+$`)

// grantID returns the record that a grant or revocation is about.
func (m message) grantID() grantID {
	return grantID{granter: m.signer, grantee: m.counterparty, typeURL: m.grant.typeURL}
}

func (st *state) applyGrant(m message, at time.Time) *txError {
	id := m.grantID()
	_, exists := st.grants[id]
	switch {
	case id.granter == id.grantee:
		return fail("authz", 7, "grantee and granter should be different")
	case m.grant.expires != nil && !m.grant.expires.After(at):
		return fail("authz", 3, "expiration must be after the current block time: expiration time of authorization should be more than current time")
	case m.typeURL == msgGrant && !knownMessageType.MatchString(id.typeURL):
		return fail("sdk", 29, "type %s doesn't exist: invalid type", id.typeURL)
	case m.typeURL == msgGrantAllowance && exists:
		return fail("sdk", 18, "fee allowance already exists: invalid request")
	}
	st.addGrant(id, m.grant)
	st.ensureAccount(id.grantee)
	return nil
}

func (st *state) applyRevoke(m message) *txError {
	if _, exists := st.grants[m.grantID()]; exists {
		st.removeGrant(m.grantID())
		return nil
	}
	if m.typeURL == msgRevoke {
		return fail("authz", 2, "failed to delete grant: authorization not found")
	}
	return fail("sdk", 38, "fee-grant not found: not found")
}

func (st *state) applySend(m message) *txError {
	if !m.amount.valid() {
		return fail("sdk", 10, "invalid coins")
	}
	if failed := st.debit(m.signer, m.amount); failed != nil {
		return failed
	}
	st.credit(m.counterparty, m.amount)
	return nil
}

func (st *state) applyExec(m message, at time.Time) *txError {
	for _, inner := range m.inner {
		if failed := st.authorize(m.signer, inner); failed != nil {
			return failed
		}
		if failed := st.apply(inner, at); failed != nil {
			return failed
		}
	}
	return nil
}

// authorize checks that key may execute a message in its signer's name, and charges the
// message's amount to the grant's limit.
func (st *state) authorize(key string, m message) *txError {
	if key == m.signer {
		return nil // A key needs no grant for its own messages.
	}
	id := grantID{granter: m.signer, grantee: key, typeURL: m.typeURL}
	g, granted := st.grants[id]
	if !granted {
		return fail("authz", 2, "failed to get grant with given granter: %s, grantee: %s & msgType: %s : authorization not found", m.signer, key, m.typeURL)
	}
	if len(g.recipients) > 0 && !slices.Contains(g.recipients, m.counterparty) {
		return fail("sdk", 4, "cannot send to %s address: unauthorized", m.counterparty)
	}
	if !st.spendFrom(id, m.amount) {
		return fail("sdk", 5, "requested amount is more than spend limit: insufficient funds")
	}
	return nil
}
