package sui

import (
	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// transaction builds Sui's TransactionData. That is a list of inputs, and a list of
// commands whose arguments refer to those inputs or to the results of earlier commands.
type transaction struct {
	inputs   []Input
	commands []command
	sender   Address
	gas      gasData
}

// command is one command, both as BCS and in the form that a browser wallet takes.
type command struct {
	encoded   []byte
	forWallet walletCommand
}

// The BCS tags of the commands that Mayfly uses.
const (
	commandMoveCall        = 0
	commandTransferObjects = 1
	commandSplitCoins      = 2
)

// gasData says how a transaction pays, and for how long it stays valid.
type gasData struct {
	coins  []objectRef // If there are none, the sender's address balance pays.
	price  Mist
	budget Mist
	// epoch is the current epoch. The transaction is valid in it and in the next.
	epoch uint64
	// chainID and nonce protect against replay when there is no gas coin to do so.
	chainID string
	nonce   uint32
}

func (g gasData) usesCoins() bool { return len(g.coins) > 0 }

func (g gasData) lastEpoch() uint64 { return g.epoch + 1 }

// objectRef identifies one version of an owned object.
type objectRef struct {
	ID      Address `json:"address"`
	Version uint64  `json:"version"`
	Digest  string  `json:"digest"`
}

func (r objectRef) encode(w *bcs.Writer) {
	w.Raw(r.ID[:])
	w.U64(r.Version)
	w.Bytes(base58.Decode(r.Digest))
}

// encodeKind returns the BCS of the TransactionKind: the inputs and the commands.
func (t *transaction) encodeKind() []byte {
	const programmableTransaction = 0
	w := bcs.Writer{programmableTransaction}
	w.Len(len(t.inputs))
	for _, in := range t.inputs {
		in.encode(&w)
	}
	w.Len(len(t.commands))
	for _, command := range t.commands {
		w.Raw(command.encoded)
	}
	return w
}

// bytes returns the BCS of the whole transaction, which is what is signed.
func (t *transaction) bytes() []byte {
	const version1 = 0
	w := bcs.Writer{version1}
	w.Raw(t.encodeKind())
	w.Raw(t.sender[:])
	w.Len(len(t.gas.coins))
	for _, coin := range t.gas.coins {
		coin.encode(&w)
	}
	w.Raw(t.sender[:]) // the gas owner
	w.U64(uint64(t.gas.price))
	w.U64(uint64(t.gas.budget))
	t.gas.encodeExpiration(&w)
	return w
}

// encodeExpiration writes the TransactionExpiration. Sui requires the longer ValidDuring
// form when the address balance pays.
func (g gasData) encodeExpiration(w *bcs.Writer) {
	const (
		expirationEpoch       = 1
		expirationValidDuring = 2
		optionNone            = 0
		optionSome            = 1
	)
	if g.usesCoins() {
		w.U8(expirationEpoch)
		w.U64(g.lastEpoch())
		return
	}
	w.U8(expirationValidDuring)
	w.U8(optionSome)
	w.U64(g.epoch)
	w.U8(optionSome)
	w.U64(g.lastEpoch())
	w.U8(optionNone) // minimum timestamp
	w.U8(optionNone) // maximum timestamp
	w.Bytes(base58.Decode(g.chainID))
	w.U32(g.nonce)
}

// digestOf returns a transaction's id, which is known before it is sent.
func digestOf(tx []byte) string {
	sum := blake2b.Sum256(append([]byte("TransactionData::"), tx...))
	return base58.Encode(sum[:])
}

// argumentKind says what an argument refers to. The values are its BCS tags.
type argumentKind byte

const (
	argGasCoin      argumentKind = 0
	argInput        argumentKind = 1
	argResult       argumentKind = 2 // the only result of a command
	argNestedResult argumentKind = 3 // one of a command's several results
)

// argument is an argument of a command.
type argument struct {
	kind        argumentKind
	index       int // of the input or the command
	nestedIndex int // among the command's results
}

var gasCoin = argument{kind: argGasCoin}

func (a argument) encode(w *bcs.Writer) {
	w.U8(byte(a.kind))
	if a.kind != argGasCoin {
		w.U16(uint16(a.index))
	}
	if a.kind == argNestedResult {
		w.U16(uint16(a.nestedIndex))
	}
}

func encodeArguments(w *bcs.Writer, args []argument) {
	w.Len(len(args))
	for _, arg := range args {
		arg.encode(w)
	}
}

// addInput adds an input, unless the transaction already has it, and returns the
// argument that refers to it. A shared object is mutable if any command changes it.
func (t *transaction) addInput(in Input) argument {
	for i, existing := range t.inputs {
		if existing.encoded == in.encoded {
			t.inputs[i].mutable = existing.mutable || in.mutable
			return argument{kind: argInput, index: i}
		}
	}
	t.inputs = append(t.inputs, in)
	return argument{kind: argInput, index: len(t.inputs) - 1}
}

// addCommand adds a command and returns its index.
func (t *transaction) addCommand(encoded []byte, forWallet walletCommand) int {
	t.commands = append(t.commands, command{encoded: encoded, forWallet: forWallet})
	return len(t.commands) - 1
}

// moveCall adds a call, and returns its result.
func (t *transaction) moveCall(call Call) argument {
	var args []argument
	for _, in := range call.Args {
		args = append(args, t.addInput(in))
	}

	w := bcs.Writer{commandMoveCall}
	w.Raw(call.Package[:])
	w.Text(call.Module)
	w.Text(call.Function)
	w.Len(len(call.TypeArgs))
	typeNames := []string{}
	for _, typeArg := range call.TypeArgs {
		w.Raw(typeArg.tag)
		typeNames = append(typeNames, typeArg.text)
	}
	encodeArguments(&w, args)

	forWallet := &walletCall{
		Package:       call.Package,
		Module:        call.Module,
		Function:      call.Function,
		TypeArguments: typeNames,
		Arguments:     walletArguments(args...),
	}
	index := t.addCommand(w, walletCommand{MoveCall: forWallet})
	return argument{kind: argResult, index: index}
}

// transfer adds a command that sends objects to an address.
func (t *transaction) transfer(objects []argument, to Address) {
	recipient := t.addInput(PureAddress(to))
	w := bcs.Writer{commandTransferObjects}
	encodeArguments(&w, objects)
	recipient.encode(&w)

	forWallet := &walletTransfer{Objects: walletArguments(objects...), Address: recipient.forWallet()}
	t.addCommand(w, walletCommand{TransferObjects: forWallet})
}

// splitGas adds a command that splits a new coin off the gas coin, and returns that coin.
func (t *transaction) splitGas(amount Mist) argument {
	amounts := []argument{t.addInput(PureU64(uint64(amount)))}
	w := bcs.Writer{commandSplitCoins}
	gasCoin.encode(&w)
	encodeArguments(&w, amounts)

	forWallet := &walletSplit{Coin: gasCoin.forWallet(), Amounts: walletArguments(amounts...)}
	index := t.addCommand(w, walletCommand{SplitCoins: forWallet})
	return argument{kind: argNestedResult, index: index, nestedIndex: 0}
}

// withdraw adds a command that makes a coin from the sender's address balance, and
// returns that coin.
func (t *transaction) withdraw(amount Mist) argument {
	return t.moveCall(Call{
		Package:  MustAddress("0x2"),
		Module:   "coin",
		Function: "redeem_funds",
		TypeArgs: []Type{suiType},
		Args:     []Input{withdrawal(amount)},
	})
}
