package injective

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/shopspring/decimal"

	"mayfly/internal/lazy"
	"mayfly/internal/wire"
)

// mostGas is what one block of a new chain holds.
const mostGas = 10_000_000

// draft is a transaction that has yet to be given a sequence and gas.
type draft struct {
	signer   string
	messages []message
	price    decimal.Decimal // of gas, as reviewed
	// feeGranter pays in the signer's place.
	feeGranter string
	// gas, if set, is used in place of a simulation's.
	gas uint64
	// urgent goes ahead on a lagging node, and on a guess at its gas if it cannot be simulated.
	urgent bool
	// perishable says that it repeats what is left of a cap, so it must not land late.
	perishable bool
}

func feeFor(gas uint64, price decimal.Decimal) coin {
	return coin{inj, decimal.NewFromUint64(gas).Mul(price)}
}

// guessGas is enough for so many revocations or plain transfers.
func guessGas(messages int) uint64 { return 180_000 + 25_000*uint64(messages) }

// rejection is a simulation's verdict on one message.
type rejection struct {
	index int
	cause string
}

func (r *rejection) Error() string { return "the chain refuses it: " + r.cause }

var failedMessage = lazy.Regexp(`message index: (\d+)`)

type simulationReply struct {
	Gas struct {
		Used uint64 `json:"gas_used,string"`
	} `json:"gas_info"`
}

func (r *simulationReply) whole() bool { return r.Gas.Used > 0 }

type txRequest struct {
	Tx   []byte `json:"tx_bytes"`
	Mode string `json:"mode,omitempty"`
}

func (r txRequest) body() []byte {
	body, _ := json.Marshal(r) // plain fields
	return body
}

// simulate returns the gas that t needs, or a *rejection.
func (p *client) simulate(ctx context.Context, t transaction) (uint64, error) {
	var r simulationReply
	_, err := p.node.ask(ctx, query{path: "/cosmos/tx/v1beta1/simulate", body: txRequest{Tx: t.unsigned()}.body()}, &r)
	if own, ok := errors.AsType[*refusal](err); ok {
		if m := failedMessage().FindStringSubmatch(own.Message); m != nil {
			if index, err := strconv.Atoi(m[1]); err == nil && index < len(t.messages) {
				return 0, &rejection{index, cause(own.Message)}
			}
		}
	}
	// A simulation leaves out the fee's transfer and the signature's check.
	const unsimulated = 70_000
	used := min(r.Gas.Used, mostGas)
	return min(used+used/4+unsimulated, mostGas), err
}

// quote makes a draft ready to sign, but for its timeout. While another of the
// signer's transactions is in the node's queue, it waits for that to land.
func (p *client) quote(ctx context.Context, d draft) (t transaction, at head, err error) {
	const patience = 15
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	likely := []query{standingOf(d.signer)}
	if d.feeGranter == "" {
		likely = append(likely, balanceOf(d.signer))
	}
	for waits := 0; ; waits++ {
		if at, err = p.head(ctx, likely...); err != nil && (!d.urgent || !isBehind(err)) {
			return t, at, err
		}
		signer, err := p.standing(ctx, at, d.signer)
		if err != nil {
			return t, at, err
		}
		t = transaction{chainID: p.chainID, number: signer.Number, sequence: signer.Sequence, messages: d.messages, gas: mostGas, perishable: d.perishable}
		gas, err := p.gasFor(ctx, d, t)
		if says(err, "account sequence mismatch") && waits < patience && wire.Pause(ctx, blockPause) == nil {
			continue
		}
		if _, rejected := errors.AsType[*rejection](err); err != nil && (rejected || !d.urgent) {
			return t, at, err
		} else if err != nil {
			gas = guessGas(len(d.messages))
		}
		t.gas, t.fee, t.feeGranter = gas, coins{feeFor(gas, d.price)}, d.feeGranter
		if d.feeGranter != "" {
			return t, at, nil
		}
		return t, at, p.affords(ctx, at, d.signer, t.fee[0])
	}
}

func (p *client) gasFor(ctx context.Context, d draft, t transaction) (uint64, error) {
	if d.gas > 0 {
		return d.gas, nil
	}
	if d.urgent {
		bounded, cancel := wire.Deadline(ctx, 2*sideWait)
		defer cancel()
		ctx = bounded
	}
	return p.simulate(ctx, t)
}

// affords fails only on a balance that is known to be too low.
func (p *client) affords(ctx context.Context, at head, payer string, fee coin) error {
	ctx, cancel := wire.Deadline(ctx, sideWait)
	defer cancel()
	if has, err := p.balance(ctx, at, payer); err == nil && has.Amount.LessThan(fee.Amount) {
		return poorError{fmt.Errorf("%s has %s, and the fee is %s; send it some INJ", payer, has, fee)}
	}
	return nil
}

type poorError struct{ error }
