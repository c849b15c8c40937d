package sui

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Draft is what a transaction does, apart from how it pays.
type Draft struct {
	Sender Address
	Calls  []Call
	// After the calls, Send goes to To; with Sweep, all that the sender has does.
	Send  Mist
	Sweep bool
	To    Address

	byCoin bool // coins must pay
	urgent bool // it revokes, and goes on a guess if it cannot be simulated
}

func (d Draft) empty() bool { return len(d.Calls) == 0 && d.Send == 0 && !d.Sweep }

// String spells the draft for a dry run.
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

// gist names the calls as a wallet lists them.
func (d Draft) gist() string {
	var parts []string
	for _, call := range d.Calls {
		parts = append(parts, call.Function)
	}
	if parts = slices.Compact(parts); d.Send > 0 {
		parts = append(parts, "a transfer of "+d.Send.String())
	}
	return strings.Join(parts, ", ")
}

func (d Draft) aborts() Aborts {
	all := Aborts{}
	for _, call := range d.Calls {
		maps.Copy(all, call.Aborts)
	}
	return all
}

// build keeps each call's index as its command's. SUI is sent from the source
// that pays for gas.
func (d Draft) build(p purse, g gas) *transaction {
	t := &transaction{sender: d.Sender, gas: g}
	for _, call := range d.Calls {
		t.moveCall(call)
	}
	var sent []argument
	switch byCoin := len(g.coins) > 0; {
	case d.Sweep && byCoin:
		sent = append(sent, gasCoin)
		if p.balance > 0 {
			sent = append(sent, t.withdraw(p.balance))
		}
	case d.Sweep:
		sent = append(sent, t.withdraw(p.balance-g.budget))
		for _, coin := range p.coins {
			sent = append(sent, t.input(owned(coin)))
		}
	case d.Send == 0:
		return t
	case byCoin:
		sent = append(sent, t.splitGas(d.Send))
	default:
		sent = append(sent, t.withdraw(d.Send))
	}
	t.transfer(sent, d.To)
	return t
}
