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

// reference identifies one version of an object.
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

// input is an input of a transaction. Its kind says which fields are set.
type input struct {
	kind inputKind
	pure []byte
	reference
	mutable bool
	amount  uint64
}

// The BCS tags of commands.
const (
	moveCall        = 0
	transferObjects = 1
	splitCoins      = 2
	mergeCoins      = 3
	makeMoveVec     = 5
)

// The BCS tags of a command's arguments.
const (
	gasCoin   = 0
	inputArg  = 1
	resultArg = 2
	nestedArg = 3
)

// The BCS tags of inputs.
const (
	tagPure       = 0
	tagObject     = 1
	tagWithdrawal = 2
)

// The BCS tags of a transaction's expiration.
const (
	expiresNever      = 0
	expiresAfterEpoch = 1
	validDuring       = 2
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

// decoder reads the parts of a transaction. It shares no code with the client's encoder
// beyond the BCS primitives, so that it can catch the encoder's mistakes.
type decoder struct{ *bcs.Reader }

func decodeTransaction(raw []byte) (*transaction, error) {
	d := decoder{bcs.NewReader(raw)}
	d.expect(0) // V1
	d.expect(0) // programmable
	t := &transaction{raw: raw}
	t.inputs = bcs.Vector(d.Reader, d.input)
	t.commands = bcs.Vector(d.Reader, d.command)
	t.sender = d.Address()
	t.payment = bcs.Vector(d.Reader, d.reference)
	t.payer = d.Address()
	t.price = d.U64()
	t.budget = d.U64()
	d.expiration(t)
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

// expect reads one byte, and fails unless it is tag.
func (d decoder) expect(tag byte) {
	if d.U8() != tag {
		d.Fail(errUnsupported)
	}
}

// option reads an Option<u64>.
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

// expiration reads a TransactionExpiration into t.
func (d decoder) expiration(t *transaction) {
	switch d.U8() {
	case expiresNever:
		// Both bounds stay nil.
	case expiresAfterEpoch:
		t.lastEpoch = new(d.U64())
	case validDuring:
		t.firstEpoch = d.option()
		t.lastEpoch = d.option()
		d.expect(0) // no minimum timestamp
		d.expect(0) // no maximum timestamp
		t.chain = d.digest()
		d.U32() // nonce
	default:
		d.Fail(errUnsupported)
	}
}

func (d decoder) reference() reference {
	var ref reference
	ref.id = d.Address()
	ref.version = d.U64()
	ref.digest = d.digest()
	return ref
}

func (d decoder) input() input {
	switch d.U8() {
	case tagPure:
		return input{kind: pureInput, pure: d.Bytes()}
	case tagObject:
		return d.objectInput()
	case tagWithdrawal:
		return d.withdrawalInput()
	default:
		d.Fail(errUnsupported)
		return input{}
	}
}

func (d decoder) objectInput() input {
	// The tag is 0 for an owned object and 1 for a shared one. Others are not supported.
	if shared := d.Bool(); !shared {
		return input{kind: ownedInput, reference: d.reference()}
	}
	in := input{kind: sharedInput}
	in.id = d.Address()
	in.version = d.U64()
	in.mutable = d.Bool()
	return in
}

// withdrawalInput supports only a withdrawal of SUI from the sender's address balance.
func (d decoder) withdrawalInput() input {
	d.expect(0) // a maximum amount
	amount := d.U64()
	d.expect(0) // of a balance
	if d.typeTag(0) != typeSUI {
		d.Fail(errUnsupported)
	}
	d.expect(0) // from the sender
	return input{kind: withdrawalInput, amount: amount}
}

func (d decoder) command() command {
	c := command{tag: d.U8()}
	switch c.tag {
	case moveCall:
		c.pkg = d.Address()
		c.function = d.memberName()
		c.types = d.typeTags(0)
		c.args = d.arguments()
	case transferObjects:
		c.args = d.arguments()
		c.subject = d.argument()
	case splitCoins, mergeCoins:
		c.subject = d.argument()
		c.args = d.arguments()
	case makeMoveVec:
		if hasType := d.Bool(); hasType {
			c.types = []string{d.typeTag(0)}
		}
		c.args = d.arguments()
	default:
		d.Fail(errUnsupported)
	}
	return c
}

// memberName reads a module and the name of a function or struct, as "module::name".
func (d decoder) memberName() string {
	module := d.Text()
	name := d.Text()
	return module + "::" + name
}

func (d decoder) arguments() []argument { return bcs.Vector(d.Reader, d.argument) }

func (d decoder) argument() argument {
	a := argument{tag: d.U8()}
	switch a.tag {
	case gasCoin:
		// It has no index.
	case inputArg, resultArg:
		a.index = d.U16()
	case nestedArg:
		a.index = d.U16()
		a.nested = d.U16()
	default:
		d.Fail(errUnsupported)
	}
	return a
}

func (d decoder) typeTags(depth int) []string {
	return bcs.Vector(d.Reader, func() string { return d.typeTag(depth) })
}

// typeTag reads a TypeTag, and returns it in Move's syntax.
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
		pkg := d.Address()
		name := typeIn(pkg, d.memberName())
		if parameters := d.typeTags(depth + 1); parameters != nil {
			name += "<" + strings.Join(parameters, ",") + ">"
		}
		return name
	}
	return names[tag]
}
