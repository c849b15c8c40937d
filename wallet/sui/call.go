package sui

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"mayfly/wallet/sui/bcs"
)

// Call is a call of a Move function.
type Call struct {
	Package          Address
	Module, Function string
	TypeArgs         []Type
	Args             []Input
	// Aborts explains the ways in which the call can fail.
	Aborts Aborts
	// Premises are preconditions that must still hold if the call is sent late.
	// See Client.Recheck.
	Premises []Premise
}

// String describes the call for a dry run, with one argument on each line.
func (c Call) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "call %s::%s::%s", c.Package, c.Module, c.Function)
	for _, typeArg := range c.TypeArgs {
		fmt.Fprintf(&b, "\n  type %s", typeArg)
	}
	for _, arg := range c.Args {
		fmt.Fprintf(&b, "\n  %s", arg.description)
	}
	return b.String()
}

// The BCS tags of the kinds of input, and of the kinds of object input.
const (
	inputPure       = 0
	inputObject     = 1
	inputWithdrawal = 2

	objectOwned  = 0
	objectShared = 1
)

// Input is an argument of a Call: an object, or a plain value, which Sui calls "pure".
type Input struct {
	description string // for a dry run
	// encoded is the input's BCS. For a shared object it omits the final "mutable" flag,
	// so that a read and a write of the same object compare equal.
	encoded   string
	shared    bool
	mutable   bool
	forWallet walletInput
}

func (in Input) encode(w *bcs.Writer) {
	w.Raw([]byte(in.encoded))
	if in.shared {
		w.Bool(in.mutable)
	}
}

// pure returns the input for a plain value, given that value's own BCS.
func pure(description string, value []byte) Input {
	w := bcs.Writer{inputPure}
	w.Bytes(value)
	in := Input{description: description, encoded: string(w)}
	in.forWallet.Pure.Base64 = base64.StdEncoding.EncodeToString(value)
	return in
}

// PureAddress returns an argument of the Move type address.
func PureAddress(a Address) Input { return pure("address "+a.String(), a[:]) }

// PureU64 returns an argument of the Move type u64.
func PureU64(n uint64) Input {
	var w bcs.Writer
	w.U64(n)
	return pure(fmt.Sprint("u64 ", n), w)
}

// PureBytes returns an argument of the Move type vector<u8>.
func PureBytes(b []byte) Input {
	var w bcs.Writer
	w.Bytes(b)
	return pure("bytes "+hex.EncodeToString(b), w)
}

// PureString returns an argument of the Move type String.
func PureString(s string) Input {
	in := PureBytes([]byte(s))
	in.description = "string " + strconv.Quote(s)
	return in
}

// Shared is a reference to a shared object, which anyone's transaction may use.
type Shared struct {
	ID Address
	// Since is the object's initial shared version, not its current version.
	Since uint64
}

// Clock is the system object that holds the chain's time.
var Clock = Shared{ID: MustAddress("0x6"), Since: 1}

// Read returns an argument that passes the object by immutable reference.
func (s Shared) Read() Input {
	w := bcs.Writer{inputObject, objectShared}
	w.Raw(s.ID[:])
	w.U64(s.Since)
	in := Input{description: "read " + s.ID.String(), encoded: string(w), shared: true}
	in.forWallet.Object.SharedObject.ID = s.ID
	in.forWallet.Object.SharedObject.Since = s.Since
	return in
}

// Write returns an argument that passes the object by mutable reference.
func (s Shared) Write() Input {
	in := s.Read()
	in.description = "write " + s.ID.String()
	in.mutable = true
	return in
}

// ownedObject returns the input for an object that the sender owns.
func ownedObject(ref objectRef) Input {
	w := bcs.Writer{inputObject, objectOwned}
	ref.encode(&w)
	in := Input{encoded: string(w)}
	in.forWallet.Object.ImmOrOwnedObject = walletRef(ref)
	return in
}

// withdrawal returns an input that reserves SUI from the sender's address balance.
func withdrawal(amount Mist) Input {
	const (
		reserveMaxAmount = 0
		typeBalance      = 0
		fromSender       = 0
	)
	w := bcs.Writer{inputWithdrawal}
	w.U8(reserveMaxAmount)
	w.U64(uint64(amount))
	w.U8(typeBalance)
	w.Raw(suiType.tag)
	w.U8(fromSender)

	in := Input{encoded: string(w)}
	in.forWallet.FundsWithdrawal.Reservation.MaxAmountU64 = uint64(amount)
	in.forWallet.FundsWithdrawal.TypeArg.Balance = suiType.text
	in.forWallet.FundsWithdrawal.WithdrawFrom.Sender = true
	return in
}

// Kind encodes calls as a TransactionKind, which is the part of a transaction that
// SDKs build before the sender and the gas are known.
func Kind(calls ...Call) []byte {
	return Draft{Calls: calls}.build(spendable{}, gasData{}).encodeKind()
}
