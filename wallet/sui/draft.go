package sui

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Draft describes what a transaction does: some Move calls, and then an optional
// transfer of SUI. It does not say how the gas is paid.
type Draft struct {
	Sender Address
	Calls  []Call
	// Send is the amount of SUI to transfer to To.
	Send Mist
	// Sweep transfers all of the sender's SUI to To, in place of Send.
	Sweep bool
	To    Address

	// mustPayWithCoins forbids paying for gas from the address balance.
	mustPayWithCoins bool
	// simulationOptional lets a revocation go ahead with an estimated gas budget when
	// the endpoint cannot simulate it.
	simulationOptional bool
}

func (d Draft) isEmpty() bool { return len(d.Calls) == 0 && d.Send == 0 && !d.Sweep }

// String describes the draft in full, for a dry run.
func (d Draft) String() string {
	lines := []string{"sender " + d.Sender.String()}
	for _, call := range d.Calls {
		lines = append(lines, call.String())
	}
	if d.Sweep {
		lines = append(lines, "send all SUI to "+d.To.String())
	} else if d.Send > 0 {
		lines = append(lines, fmt.Sprintf("send %s to %s", d.Send, d.To))
	}
	return strings.Join(lines, "\n")
}

// summary lists the draft's functions by name, as a wallet's dialog shows them.
func (d Draft) summary() string {
	var parts []string
	for _, call := range d.Calls {
		parts = append(parts, call.Function)
	}
	parts = slices.Compact(parts)
	if d.Send > 0 {
		parts = append(parts, "a transfer of "+d.Send.String())
	}
	return strings.Join(parts, ", ")
}

// aborts merges the abort messages of all the calls.
func (d Draft) aborts() Aborts {
	all := Aborts{}
	for _, call := range d.Calls {
		maps.Copy(all, call.Aborts)
	}
	return all
}

// premises collects the preconditions of all the calls.
func (d Draft) premises() []Premise {
	var all []Premise
	for _, call := range d.Calls {
		all = append(all, call.Premises...)
	}
	return all
}

// build turns the draft into a transaction. The calls come first, so the index of a
// failed command is also an index into Calls. SUI is sent from the same source that
// pays for gas.
func (d Draft) build(funds spendable, gas gasData) *transaction {
	tx := &transaction{sender: d.Sender, gas: gas}
	for _, call := range d.Calls {
		tx.moveCall(call)
	}
	if d.Sweep {
		tx.transfer(tx.takeAll(funds), d.To)
	} else if d.Send != 0 {
		tx.transfer([]argument{tx.take(d.Send)}, d.To)
	}
	return tx
}

// take returns a new coin of the given amount, from the source that pays for gas.
func (t *transaction) take(amount Mist) argument {
	if t.gas.usesCoins() {
		return t.splitGas(amount)
	}
	return t.withdraw(amount)
}

// takeAll returns coins that hold all of the sender's funds, less the gas.
func (t *transaction) takeAll(funds spendable) []argument {
	if t.gas.usesCoins() {
		// Sui merges all the payment coins into the gas coin.
		coins := []argument{gasCoin}
		if funds.addressBalance > 0 {
			coins = append(coins, t.withdraw(funds.addressBalance))
		}
		return coins
	}
	coins := []argument{t.withdraw(funds.addressBalance - t.gas.budget)}
	for _, coin := range funds.coins {
		coins = append(coins, t.addInput(ownedObject(coin)))
	}
	return coins
}
