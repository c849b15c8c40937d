package suisim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"mayfly/wallet/sui/bcs"
)

// program runs a transaction's commands. Every value is represented as an input, so a
// coin that a command creates is an owned input.
type program struct {
	*execution
	tx       *transaction
	results  [][]input  // of each command so far
	consumed []argument // those that were passed by value
}

var errArgument = fail("Invalid command argument. The type of the value does not match the expected type, or it was moved")

// interpret runs the commands in order. It fails if a new coin is left without an owner.
func (p *program) interpret() error {
	for i, c := range p.tx.commands {
		result, err := p.command(c)
		if f, failed := errors.AsType[*failure](err); failed {
			located := *f
			located.message = fmt.Sprintf("Error in %s command, %s", ordinal(i+1), f.message)
			return &located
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

// ordinal returns "1st", "2nd" and so on.
func ordinal(n int) string {
	last := n % 10
	isTeen := n%100/10 == 1
	if last >= 1 && last <= 3 && !isTeen {
		return fmt.Sprint(n, []string{"st", "nd", "rd"}[last-1])
	}
	return fmt.Sprint(n, "th")
}

// value resolves an argument. It reports false if the argument refers to nothing, or to a
// value that an earlier command has consumed.
func (p *program) value(a argument) (input, bool) {
	if slices.Contains(p.consumed, a) {
		return input{}, false
	}
	i := int(a.index)
	switch {
	case a.tag == gasCoin && len(p.tx.payment) > 0:
		return input{kind: ownedInput, reference: p.tx.payment[0]}, true
	case a.tag == inputArg && i < len(p.tx.inputs):
		return p.tx.inputs[i], true
	case a.tag == resultArg && i < len(p.results) && len(p.results[i]) == 1:
		return p.results[i][0], true
	case a.tag == nestedArg && i < len(p.results) && int(a.nested) < len(p.results[i]):
		return p.results[i][a.nested], true
	}
	return input{}, false
}

// coin resolves an argument that must be a SUI coin, and returns the coin's id.
func (p *program) coin(a argument) (address, bool) {
	v, ok := p.value(a)
	return v.id, ok && v.kind == ownedInput && p.objects[v.id].typ == typeCoin
}

// pure resolves an argument that must be a plain value of a type, and returns its reader.
func (p *program) pure(a argument, typ string) (*bcs.Reader, bool) {
	v, ok := p.value(a)
	return bcs.NewReader(v.pure), ok && v.kind == pureInput && isValueOf(typ, v.pure)
}

// isValueOf reports whether encoded is exactly one value of the type.
func isValueOf(typ string, encoded []byte) bool {
	r := bcs.NewReader(encoded)
	switch typ {
	case "address":
		r.Address()
	case "u64":
		r.U64()
	case typeString:
		if !utf8.Valid(r.Bytes()) {
			return false
		}
	default: // vector<u8>
		r.Bytes()
	}
	return r.Err() == nil && r.Left() == 0
}

// newCoin makes a coin that has no owner until it is transferred.
func (p *program) newCoin(amount uint64) input {
	return input{kind: ownedInput, reference: reference{id: p.mint(address{}, amount)}}
}

// command runs one command and returns its results.
func (p *program) command(c command) ([]input, error) {
	switch {
	case c.tag == moveCall && c.pkg == suiFramework && c.function == "coin::redeem_funds":
		return p.redeem(c)
	case c.tag == moveCall && c.pkg == suiFramework && c.function == "coin::send_funds":
		return nil, p.deposit(c)
	case c.tag == moveCall:
		return nil, p.runMoveCall(c)
	case c.tag == transferObjects:
		return nil, p.transfer(c)
	case c.tag == splitCoins:
		return p.split(c)
	case c.tag == mergeCoins:
		return nil, p.mergeAll(c)
	}
	return nil, fail("No function of this stand-in takes a vector of objects.")
}

// redeem turns a withdrawal from the sender's address balance into a coin.
func (p *program) redeem(c command) ([]input, error) {
	if len(c.args) != 1 || !slices.Equal(c.types, []string{typeSUI}) {
		return nil, errArgument
	}
	v, ok := p.value(c.args[0])
	if !ok || v.kind != withdrawalInput {
		return nil, errArgument
	}
	p.consumed = append(p.consumed, c.args[0])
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
	p.balances[to.Address()] += p.coinValue(id)
	p.consumed = append(p.consumed, c.args[0])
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
		o.owner = recipient
		p.consumed = append(p.consumed, a)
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
		if amount > p.coinValue(from) {
			return nil, fail("Insufficient coin balance for operation.")
		}
		p.debit(from, amount)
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
// Its body takes them in order: objects with nextObject, the rest from pure.
type call struct {
	*execution
	pkg        *movePackage
	function   string
	typeArg    string
	objectArgs []address // the object arguments that the body has yet to take
	pure       *bcs.Reader
}

var errFunctionNotFound = fail("Function Not Found.")

// runMoveCall checks a Move call's arguments against the function's signature, and runs it.
func (p *program) runMoveCall(c command) error {
	pkg := p.packages[c.pkg]
	if pkg == nil {
		return errFunctionNotFound
	}
	f := pkg.functions[c.function]
	isImplemented := f.body != nil
	if !isImplemented {
		return errFunctionNotFound
	}
	typeArgCount := 0
	if f.generic {
		typeArgCount = 1
	}
	if len(c.args) != len(f.parameters) || len(c.types) != typeArgCount {
		return fail("Arity mismatch for Move function. The number of arguments does not match the number of parameters")
	}
	checked := &call{execution: p.execution, pkg: pkg, function: c.function}
	if f.generic {
		checked.typeArg = c.types[0]
	}
	var pure []byte
	for i, parameter := range f.parameters {
		arg, ok := p.value(c.args[i])
		if !ok || !p.fitsParameter(arg, parameter) {
			return errArgument
		}
		if arg.kind == sharedInput {
			checked.objectArgs = append(checked.objectArgs, arg.id)
		} else {
			pure = append(pure, arg.pure...)
		}
	}
	checked.pure = bcs.NewReader(pure)
	return f.body(checked)
}

// fitsParameter reports whether arg can be passed as a parameter of that Move type. A
// reference takes a shared object, and any other type takes a plain value.
func (p *program) fitsParameter(arg input, parameter string) bool {
	referent, isReference := strings.CutPrefix(parameter, "&")
	if !isReference {
		return arg.kind == pureInput && isValueOf(parameter, arg.pure)
	}
	typ, needsMutable := strings.CutPrefix(referent, "mut ")
	if needsMutable && !arg.mutable {
		return false
	}
	return arg.kind == sharedInput && p.objects[arg.id].typ == typ
}

// nextObject takes the next object argument.
func (c *call) nextObject() object {
	o := c.objects[c.objectArgs[0]]
	c.objectArgs = c.objectArgs[1:]
	return o
}

// abortIn returns the failure for an abort in the "module::function" of a package.
func abortIn(pkg address, function string, code uint64) error {
	module, name, _ := strings.Cut(function, "::")
	return &failure{
		message: fmt.Sprintf("from '%s' (instruction 5), abort code: %d", typeIn(pkg, function), code),
		pkg:     pkg, module: module, function: name, code: code,
	}
}
