package suisim

import (
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// transaction is a decoded TransactionData.
type transaction struct {
	raw           []byte
	inputs        []input
	commands      []command
	sender, payer address
	payment       []reference
	price, budget uint64
	// The epochs in which it may run; nil is no bound.
	firstEpoch, lastEpoch *uint64
	chain                 string // set by ValidDuring
}

type reference struct {
	id      address
	version uint64 // of a shared object, the initial one
	digest  string
}

type inputKind int

const (
	pureInput inputKind = iota
	ownedInput
	sharedInput
	withdrawalInput
)

type input struct {
	kind inputKind
	pure []byte
	reference
	mutable bool
	amount  uint64
}

// The tags of commands and of arguments.
const (
	moveCall, transferObjects, splitCoins, mergeCoins, makeMoveVec = 0, 1, 2, 3, 5
	gasCoin, inputArg, resultArg, nestedArg                        = 0, 1, 2, 3
)

type command struct {
	tag      byte
	pkg      address
	function string // "module::name"
	types    []string
	// subject is the recipient, the coin to split, or the coin to merge into.
	subject argument
	args    []argument
}

type argument struct {
	tag           byte
	index, nested uint16
}

var errUnsupported = errors.New("an unknown tag, or one that this stand-in does not support")

type decoder struct{ *bcs.Reader }

func decodeTransaction(raw []byte) (*transaction, error) {
	d := decoder{bcs.NewReader(raw)}
	d.expect(0) // V1
	d.expect(0) // programmable
	t := &transaction{
		raw: raw, inputs: bcs.Vector(d.Reader, d.input), commands: bcs.Vector(d.Reader, d.command), sender: d.Address(),
		payment: bcs.Vector(d.Reader, d.reference), payer: d.Address(), price: d.U64(), budget: d.U64(),
	}
	switch d.U8() {
	case 0:
	case 1:
		t.lastEpoch = new(d.U64())
	case 2:
		t.firstEpoch, t.lastEpoch = d.option(), d.option()
		d.expect(0) // no timestamps
		d.expect(0)
		t.chain = d.digest()
		d.U32() // nonce
	default:
		d.Fail(errUnsupported)
	}
	if d.Left() > 0 {
		d.Fail(errors.New("bytes remain"))
	}
	if d.Err() != nil {
		return nil, fmt.Errorf("invalid BCS for TransactionData: %w", d.Err())
	}
	return t, nil
}

func (t *transaction) digest() string {
	sum := blake2b.Sum256(append([]byte("TransactionData::"), t.raw...))
	return base58.Encode(sum[:])
}

func (d decoder) expect(tag byte) {
	if d.U8() != tag {
		d.Fail(errUnsupported)
	}
}

func (d decoder) option() *uint64 {
	if d.Bool() {
		return new(d.U64())
	}
	return nil
}

func (d decoder) digest() string {
	d.expect(32)
	return base58.Encode(d.Raw(32))
}

func (d decoder) reference() reference { return reference{d.Address(), d.U64(), d.digest()} }

func (d decoder) input() (in input) {
	switch d.U8() {
	case 0:
		return input{kind: pureInput, pure: d.Bytes()}
	case 1:
		if shared := d.Bool(); shared {
			return input{kind: sharedInput, reference: reference{id: d.Address(), version: d.U64()}, mutable: d.Bool()}
		}
		return input{kind: ownedInput, reference: d.reference()}
	case 2:
		d.expect(0)
		in = input{kind: withdrawalInput, amount: d.U64()}
		d.expect(0)
		if d.typeTag(0) == typeSUI {
			d.expect(0) // from the sender
			return in
		}
	}
	d.Fail(errUnsupported)
	return in
}

func (d decoder) command() command {
	c := command{tag: d.U8()}
	switch c.tag {
	case moveCall:
		c.pkg, c.function, c.types, c.args = d.Address(), d.Text()+"::"+d.Text(), d.typeTags(0), d.arguments()
	case transferObjects:
		c.args, c.subject = d.arguments(), d.argument()
	case splitCoins, mergeCoins:
		c.subject, c.args = d.argument(), d.arguments()
	case makeMoveVec:
		if d.Bool() {
			c.types = []string{d.typeTag(0)}
		}
		c.args = d.arguments()
	default:
		d.Fail(errUnsupported)
	}
	return c
}

func (d decoder) arguments() []argument { return bcs.Vector(d.Reader, d.argument) }

func (d decoder) argument() argument {
	a := argument{tag: d.U8()}
	switch a.tag {
	case gasCoin:
	case inputArg, resultArg:
		a.index = d.U16()
	case nestedArg:
		a.index, a.nested = d.U16(), d.U16()
	default:
		d.Fail(errUnsupported)
	}
	return a
}

func (d decoder) typeTags(depth int) []string {
	return bcs.Vector(d.Reader, func() string { return d.typeTag(depth) })
}

func (d decoder) typeTag(depth int) string {
	names := []string{"bool", "u8", "u64", "u128", "address", "signer", "vector", "struct", "u16", "u32", "u256"}
	tag := int(d.U8())
	if tag >= len(names) || depth > 16 {
		d.Fail(errUnsupported)
		return ""
	}
	switch names[tag] {
	case "vector":
		return "vector<" + d.typeTag(depth+1) + ">"
	case "struct":
		name := typeIn(d.Address(), d.Text()+"::"+d.Text())
		if parameters := d.typeTags(depth + 1); parameters != nil {
			name += "<" + strings.Join(parameters, ",") + ">"
		}
		return name
	}
	return names[tag]
}
