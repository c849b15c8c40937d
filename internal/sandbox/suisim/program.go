package suisim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"mayfly/wallet/sui/bcs"
)

// program interprets a transaction's commands. A value is an input; a coin that
// a command made counts as an owned one.
type program struct {
	*run
	tx      *transaction
	results [][]input
	spent   []argument
}

var errArgument = fail("Invalid command argument. The type of the value does not match the expected type, or it was moved")

func (p *program) interpret() error {
	for i, c := range p.tx.commands {
		result, err := p.command(c)
		if f, failed := errors.AsType[*failure](err); failed {
			placed := *f
			placed.message = fmt.Sprintf("Error in %s command, %s", ordinal(i+1), f.message)
			return &placed
		}
		p.results = append(p.results, result)
	}
	for _, made := range slices.Concat(p.results...) {
		if o, exists := p.objects[made.id]; exists && o.owner.IsZero() {
			return fail("Unused result without the drop ability.")
		}
	}
	return nil
}

func ordinal(n int) string {
	if last := n % 10; last >= 1 && last <= 3 && n%100/10 != 1 {
		return fmt.Sprint(n, []string{"st", "nd", "rd"}[last-1])
	}
	return fmt.Sprint(n, "th")
}

func (p *program) value(a argument) (input, bool) {
	i := int(a.index)
	switch {
	case slices.Contains(p.spent, a):
	case a.tag == gasCoin && len(p.tx.payment) > 0:
		return input{kind: ownedInput, reference: p.tx.payment[0]}, true
	case a.tag == inputArg && i < len(p.tx.inputs):
		return p.tx.inputs[i], true
	case a.tag == resultArg && i < len(p.results) && len(p.results[i]) == 1,
		a.tag == nestedArg && i < len(p.results) && int(a.nested) < len(p.results[i]):
		return p.results[i][a.nested], true
	}
	return input{}, false
}

func (p *program) coin(a argument) (address, bool) {
	v, ok := p.value(a)
	return v.id, ok && v.kind == ownedInput && p.objects[v.id].typ == typeCoin
}

// pure returns an argument's bytes if they are a value of the type.
func (p *program) pure(a argument, typ string) (*bcs.Reader, bool) {
	v, ok := p.value(a)
	r := bcs.NewReader(v.pure)
	switch typ {
	case "address":
		r.Address()
	case "u64":
		r.U64()
	default:
		ok = (utf8.Valid(r.Bytes()) || typ != typeString) && ok
	}
	return bcs.NewReader(v.pure), ok && v.kind == pureInput && r.Err() == nil && r.Left() == 0
}

func (p *program) newCoin(amount uint64) input {
	return input{kind: ownedInput, reference: reference{id: p.mint(address{}, amount)}}
}

func (p *program) command(c command) ([]input, error) {
	switch {
	case c.tag == moveCall && c.pkg == suiFramework && c.function == "coin::redeem_funds":
		return p.redeem(c)
	case c.tag == moveCall && c.pkg == suiFramework && c.function == "coin::send_funds":
		return nil, p.deposit(c)
	case c.tag == moveCall:
		return nil, p.call(c)
	case c.tag == transferObjects:
		return nil, p.transfer(c)
	case c.tag == splitCoins:
		return p.split(c)
	case c.tag == mergeCoins:
		return nil, p.mergeAll(c)
	}
	return nil, fail("No function of this stand-in takes a vector of objects.")
}

func (p *program) redeem(c command) ([]input, error) {
	if len(c.args) != 1 || !slices.Equal(c.types, []string{typeSUI}) {
		return nil, errArgument
	}
	v, ok := p.value(c.args[0])
	if !ok || v.kind != withdrawalInput {
		return nil, errArgument
	}
	p.spent = append(p.spent, c.args[0])
	p.balances[p.tx.sender] -= v.amount
	return []input{p.newCoin(v.amount)}, nil
}

// deposit turns a coin into an address balance.
func (p *program) deposit(c command) error {
	if len(c.args) != 2 || c.args[0].tag == gasCoin {
		return errArgument
	}
	id, isCoin := p.coin(c.args[0])
	to, isAddress := p.pure(c.args[1], "address")
	if !isCoin || !isAddress {
		return errArgument
	}
	p.balances[to.Address()] += p.worth(id)
	p.spent = append(p.spent, c.args[0])
	delete(p.objects, id)
	return nil
}

func (p *program) transfer(c command) error {
	r, ok := p.pure(c.subject, "address")
	if !ok {
		return errArgument
	}
	recipient := r.Address()
	for _, a := range c.args {
		id, ok := p.coin(a)
		if !ok {
			return errArgument
		}
		o := p.objects[id]
		o.owner, p.spent = recipient, append(p.spent, a)
		p.put(o)
	}
	return nil
}

func (p *program) split(c command) (coins []input, err error) {
	from, isCoin := p.coin(c.subject)
	for _, a := range c.args {
		r, ok := p.pure(a, "u64")
		if !ok || !isCoin {
			return nil, errArgument
		}
		amount := r.U64()
		if amount > p.worth(from) {
			return nil, fail("Insufficient coin balance for operation.")
		}
		p.set(from, coin{from, u64(p.worth(from) - amount)})
		coins = append(coins, p.newCoin(amount))
	}
	return coins, nil
}

func (p *program) mergeAll(c command) error {
	into, isCoin := p.coin(c.subject)
	for _, a := range c.args {
		from, ok := p.coin(a)
		if !ok || !isCoin || from == into || a.tag == gasCoin {
			return errArgument
		}
		p.merge(into, from)
	}
	return nil
}

// call is a Move call whose arguments have been checked against the signature.
// Its body takes them in order: objects with next, the rest from pure.
type call struct {
	*run
	pkg      *movePackage
	function string
	typeArg  string
	passed   []address
	pure     *bcs.Reader
}

func (p *program) call(c command) error {
	pkg := p.packages[c.pkg]
	if pkg == nil || pkg.functions[c.function].body == nil {
		return fail("Function Not Found.")
	}
	f := pkg.functions[c.function]
	if len(c.args) != len(f.parameters) || len(c.types) > 1 || f.generic != (len(c.types) == 1) {
		return fail("Arity mismatch for Move function. The number of arguments does not match the number of parameters")
	}
	checked := &call{run: p.run, pkg: pkg, function: c.function, typeArg: strings.Join(c.types, "")}
	var pure []byte
	for i, parameter := range f.parameters {
		v, ok := p.value(c.args[i])
		if typ, isObject := strings.CutPrefix(parameter, "&"); isObject {
			typ, mutable := strings.CutPrefix(typ, "mut ")
			ok = ok && v.kind == sharedInput && p.objects[v.id].typ == typ && (v.mutable || !mutable)
			checked.passed = append(checked.passed, v.id)
		} else {
			_, ok = p.pure(c.args[i], parameter)
			pure = append(pure, v.pure...)
		}
		if !ok {
			return errArgument
		}
	}
	checked.pure = bcs.NewReader(pure)
	return f.body(checked)
}

func (c *call) next() object {
	o := c.objects[c.passed[0]]
	c.passed = c.passed[1:]
	return o
}

// abortIn aborts from "module::function" of pkg.
func abortIn(pkg address, function string, code uint64) error {
	module, name, _ := strings.Cut(function, "::")
	return &failure{
		message: fmt.Sprintf("from '%s' (instruction 5), abort code: %d", typeIn(pkg, function), code),
		pkg:     pkg, module: module, function: name, code: code,
	}
}
