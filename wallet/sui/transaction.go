package sui

import (
	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// transaction is Sui's TransactionData, with its inputs and commands encoded.
type transaction struct {
	inputs   []Input
	commands []bcs.Writer
	spelt    []walletCommand // the same commands
	sender   Address
	gas      gas
}

// gas is how a transaction pays, and for how long it stays valid.
type gas struct {
	coins  []ref // none: the sender's address balance pays
	price  Mist
	budget Mist
	// The transaction is valid in this epoch and the next. With no coin to make
	// it unique, it also names the chain and a nonce.
	epoch uint64
	chain string
	nonce uint32
}

// ref names one version of an owned object.
type ref struct {
	ID      Address `json:"address"`
	Version uint64  `json:"version"`
	Digest  string  `json:"digest"`
}

func (r ref) encode(w *bcs.Writer) {
	w.Raw(r.ID[:])
	w.U64(r.Version)
	w.Bytes(base58.Decode(r.Digest))
}

// kind encodes the TransactionKind: a programmable transaction.
func (t *transaction) kind() []byte {
	w := bcs.Writer{0}
	w.Len(len(t.inputs))
	for _, in := range t.inputs {
		in.encode(&w)
	}
	w.Len(len(t.commands))
	for _, command := range t.commands {
		w.Raw(command)
	}
	return w
}

func (t *transaction) bytes() []byte {
	const untilEpoch, duringEpochs = 1, 2
	w := bcs.Writer{0} // V1
	w.Raw(t.kind())
	w.Raw(t.sender[:])
	w.Len(len(t.gas.coins))
	for _, coin := range t.gas.coins {
		coin.encode(&w)
	}
	w.Raw(t.sender[:])
	w.U64(uint64(t.gas.price))
	w.U64(uint64(t.gas.budget))
	if len(t.gas.coins) > 0 {
		w.U8(untilEpoch)
		w.U64(t.gas.lastEpoch())
		return w
	}
	w.U8(duringEpochs)
	for _, epoch := range []uint64{t.gas.epoch, t.gas.lastEpoch()} {
		w.Bool(true)
		w.U64(epoch)
	}
	w.Raw([]byte{0, 0}) // no timestamps
	w.Bytes(base58.Decode(t.gas.chain))
	w.U32(t.gas.nonce)
	return w
}

func (g gas) lastEpoch() uint64 { return g.epoch + 1 }

func digestOf(tx []byte) string {
	sum := blake2b.Sum256(append([]byte("TransactionData::"), tx...))
	return base58.Encode(sum[:])
}

// argument is an encoded reference to an input, a result or the gas coin.
type argument []byte

const tagInput, tagResult, tagNestedResult = 1, 2, 3

var gasCoin = argument{0}

func indexed(tag byte, indexes ...int) argument {
	w := bcs.Writer{tag}
	for _, i := range indexes {
		w.U16(uint16(i))
	}
	return argument(w)
}

func writeArguments(w *bcs.Writer, args []argument) {
	w.Len(len(args))
	for _, a := range args {
		w.Raw(a)
	}
}

// input adds in, unless it is there already. A shared object that any command
// changes is mutable for all.
func (t *transaction) input(in Input) argument {
	for i, have := range t.inputs {
		if have.encoded == in.encoded {
			t.inputs[i].mutable = have.mutable || in.mutable
			return indexed(tagInput, i)
		}
	}
	t.inputs = append(t.inputs, in)
	return indexed(tagInput, len(t.inputs)-1)
}

func (t *transaction) add(command bcs.Writer, spelt walletCommand) {
	t.commands, t.spelt = append(t.commands, command), append(t.spelt, spelt)
}

func (t *transaction) moveCall(c Call) argument {
	const tagMoveCall = 0
	w := bcs.Writer{tagMoveCall}
	w.Raw(c.Package[:])
	w.Text(c.Module)
	w.Text(c.Function)
	w.Len(len(c.TypeArgs))
	types := []string{}
	for _, typ := range c.TypeArgs {
		w.Raw(typ.tag)
		types = append(types, typ.text)
	}
	var args []argument
	for _, in := range c.Args {
		args = append(args, t.input(in))
	}
	writeArguments(&w, args)
	t.add(w, walletCommand{MoveCall: &walletCall{c.Package, c.Module, c.Function, types, walletArguments(args...)}})
	return indexed(tagResult, len(t.commands)-1)
}

func (t *transaction) transfer(objects []argument, to Address) {
	const tagTransferObjects = 1
	w := bcs.Writer{tagTransferObjects}
	writeArguments(&w, objects)
	recipient := t.input(PureAddress(to))
	w.Raw(recipient)
	t.add(w, walletCommand{TransferObjects: &walletTransfer{walletArguments(objects...), recipient.forWallet()}})
}

// splitGas makes a coin out of the gas coin.
func (t *transaction) splitGas(amount Mist) argument {
	const tagSplitCoins = 2
	w := bcs.Writer{tagSplitCoins}
	w.Raw(gasCoin)
	sum := t.input(PureU64(uint64(amount)))
	writeArguments(&w, []argument{sum})
	t.add(w, walletCommand{SplitCoins: &walletSplit{gasCoin.forWallet(), walletArguments(sum)}})
	return indexed(tagNestedResult, len(t.commands)-1, 0)
}

// withdraw makes a coin out of the sender's address balance.
func (t *transaction) withdraw(amount Mist) argument {
	return t.moveCall(Call{
		Package: MustAddress("0x2"), Module: "coin", Function: "redeem_funds",
		TypeArgs: []Type{suiType}, Args: []Input{withdrawal(amount)},
	})
}
