package injectivesim

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

const (
	gasPrice = 160_000_000
	blockGas = 10_000_000
)

// failure is a module's error.
type failure struct {
	codespace string
	code      int
	log       string
}

func fail(codespace string, code int, format string, args ...any) *failure {
	return &failure{codespace, code, fmt.Sprintf(format, args...)}
}

func (st *state) checkSequence(t *transaction) *failure {
	a, exists := st.accounts[t.signer()]
	switch {
	case !exists:
		return fail("sdk", 9, "account %s does not exist: unknown address", t.signer())
	case a.sequence != t.sequence:
		return fail("sdk", 32, "account sequence mismatch, expected %d, got %d: incorrect account sequence", a.sequence, t.sequence)
	}
	return nil
}

// admit checks all but the messages, takes the fee and uses the sequence.
func (st *state) admit(t *transaction, height uint64) (*state, *failure) {
	switch {
	case t.gas > blockGas:
		return nil, fail("sdk", 41, "tx gas limit %d exceeds block max gas %d: invalid gas limit", t.gas, blockGas)
	case t.timeout > 0 && height > t.timeout:
		return nil, fail("sdk", 30, "block height: %d, timeout height: %d: tx timeout height", height, t.timeout)
	case t.fee.of("inj").LessThan(decimal.NewFromUint64(t.gas * gasPrice)):
		return nil, fail("sdk", 13, "insufficient fee")
	}
	st = st.clone()
	payer := t.signer()
	if t.feeGranter != "" {
		id := grantID{t.feeGranter, payer, ""}
		if _, granted := st.grants[id]; !granted {
			return nil, fail("sdk", 38, "%s does not allow to pay fees for %s: fee-grant not found: not found", id.granter, payer)
		} else if !st.draw(id, t.fee) {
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
	if !t.signedBy(a.number) {
		return nil, fail("sdk", 4, "signature verification failed; please verify account number (%d) and chain-id (%s): unauthorized", a.number, ChainID)
	}
	a.sequence++
	st.accounts[t.signer()] = a
	return st, nil
}

// run carries out all the messages, or none.
func (st *state) run(t *transaction, at time.Time) (_ *state, gas uint64, _ *failure) {
	st, gas = st.clone(), 85_000
	for i, m := range t.messages {
		if failed := st.apply(m, at); failed != nil {
			return nil, gas, fail(failed.codespace, failed.code, "failed to execute message; message index: %d: %s", i, failed.log)
		}
		if gas += 11_000; m.typeURL != msgRevoke && m.typeURL != msgRevokeAllowance {
			gas += 20_000
		}
	}
	if gas > t.gas {
		return nil, gas, fail("sdk", 11, "out of gas in location: WriteFlat; gasWanted: %d, gasUsed: %d: out of gas", t.gas, gas)
	}
	return st, gas, nil
}

// routed stands for the message types that the real node has.
var routed = regexp.MustCompile(`^/(cosmos|cosmwasm|ibc|injective)\..*\.Msg\w+$`)

func (st *state) apply(m message, at time.Time) *failure {
	id := grantID{m.signer, m.other, m.grant.typeURL}
	_, exists := st.grants[id]
	switch m.typeURL {
	case msgGrant, msgGrantAllowance:
		switch {
		case m.signer == m.other:
			return fail("authz", 7, "grantee and granter should be different")
		case m.grant.expires != nil && !m.grant.expires.After(at):
			return fail("authz", 3, "expiration must be after the current block time: expiration time of authorization should be more than current time")
		case m.typeURL == msgGrant && !routed.MatchString(id.typeURL):
			return fail("sdk", 29, "type %s doesn't exist: invalid type", id.typeURL)
		case m.typeURL == msgGrantAllowance && exists:
			return fail("sdk", 18, "fee allowance already exists: invalid request")
		}
		st.grants[id] = m.grant
		st.credit(m.other, nil)
	case msgRevoke, msgRevokeAllowance:
		if !exists && m.typeURL == msgRevoke {
			return fail("authz", 2, "failed to delete grant: authorization not found")
		} else if !exists {
			return fail("sdk", 38, "fee-grant not found: not found")
		}
		delete(st.grants, id)
	case msgSend:
		if !m.amount.valid() {
			return fail("sdk", 10, "invalid coins")
		}
		if failed := st.debit(m.signer, m.amount); failed != nil {
			return failed
		}
		st.credit(m.other, m.amount)
	case msgExec:
		for _, inner := range m.inner {
			if failed := st.authorize(m.signer, inner); failed != nil {
				return failed
			}
			if failed := st.apply(inner, at); failed != nil {
				return failed
			}
		}
	}
	return nil
}

func (st *state) authorize(key string, m message) *failure {
	id := grantID{m.signer, key, m.typeURL}
	switch g, granted := st.grants[id]; {
	case key == m.signer:
	case !granted:
		return fail("authz", 2, "failed to get grant with given granter: %s, grantee: %s & msgType: %s : authorization not found", m.signer, key, m.typeURL)
	case len(g.receivers) > 0 && !slices.Contains(g.receivers, m.other):
		return fail("sdk", 4, "cannot send to %s address: unauthorized", m.other)
	case !st.draw(id, m.amount):
		return fail("sdk", 5, "requested amount is more than spend limit: insufficient funds")
	}
	return nil
}
