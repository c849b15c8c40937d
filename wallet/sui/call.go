package sui

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"mayfly/wallet/sui/bcs"
)

// Call is one Move call.
type Call struct {
	Package          Address
	Module, Function string
	TypeArgs         []Type
	Args             []Input
	// Aborts explains the ways in which the call can fail.
	Aborts Aborts
	// Premises must still hold if the call is sent late; see Client.Recheck.
	Premises []Premise
}

// String spells the call for a dry run, one argument a line.
func (c Call) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "call %s::%s::%s", c.Package, c.Module, c.Function)
	for _, t := range c.TypeArgs {
		fmt.Fprintf(&b, "\n  type %s", t)
	}
	for _, in := range c.Args {
		fmt.Fprintf(&b, "\n  %s", in.text)
	}
	return b.String()
}

// Input is an argument of a Call.
type Input struct {
	text            string
	encoded         string // all but a shared object's mutability
	shared, mutable bool
	spelt           walletInput
}

func (in Input) encode(w *bcs.Writer) {
	w.Raw([]byte(in.encoded))
	if in.shared {
		w.Bool(in.mutable)
	}
}

func pure(text string, value []byte) Input {
	w := bcs.Writer{0}
	w.Bytes(value)
	in := Input{text: text, encoded: string(w)}
	in.spelt.Pure.Base64 = base64.StdEncoding.EncodeToString(value)
	return in
}

// PureAddress is an address.
func PureAddress(a Address) Input { return pure("address "+a.String(), a[:]) }

// PureU64 is a u64.
func PureU64(n uint64) Input {
	var w bcs.Writer
	w.U64(n)
	return pure(fmt.Sprint("u64 ", n), w)
}

// PureBytes is a vector<u8>.
func PureBytes(b []byte) Input {
	var w bcs.Writer
	w.Bytes(b)
	return pure("bytes "+hex.EncodeToString(b), w)
}

// PureString is a String.
func PureString(s string) Input {
	in := PureBytes([]byte(s))
	in.text = "string " + strconv.Quote(s)
	return in
}

// Shared names a shared object.
type Shared struct {
	ID Address
	// Since is the version at which it was shared, not its current one.
	Since uint64
}

// Clock is the chain's clock.
var Clock = Shared{MustAddress("0x6"), 1}

// Read passes the object by reference.
func (s Shared) Read() Input {
	w := bcs.Writer{1, 1}
	w.Raw(s.ID[:])
	w.U64(s.Since)
	in := Input{text: "read " + s.ID.String(), encoded: string(w), shared: true}
	in.spelt.Object.SharedObject.ID, in.spelt.Object.SharedObject.Since = s.ID, s.Since
	return in
}

// Write passes the object by mutable reference.
func (s Shared) Write() Input {
	in := s.Read()
	in.text, in.mutable = "write "+s.ID.String(), true
	return in
}

func owned(r ref) Input {
	w := bcs.Writer{1, 0}
	r.encode(&w)
	in := Input{encoded: string(w)}
	in.spelt.Object.ImmOrOwnedObject = walletRef(r)
	return in
}

// withdrawal reserves SUI from the sender's address balance.
func withdrawal(amount Mist) Input {
	w := bcs.Writer{2, 0}
	w.U64(uint64(amount))
	w.U8(0)
	w.Raw(suiType.tag)
	w.U8(0)
	in := Input{encoded: string(w)}
	funds := &in.spelt.FundsWithdrawal
	funds.Reservation.MaxAmountU64, funds.TypeArg.Balance, funds.WithdrawFrom.Sender = uint64(amount), suiType.text, true
	return in
}

// Kind encodes calls as a TransactionKind, the part that SDKs build before a
// sender and gas are known.
func Kind(calls ...Call) []byte { return Draft{Calls: calls}.build(purse{}, gas{}).kind() }
