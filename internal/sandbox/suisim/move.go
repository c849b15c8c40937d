package suisim

import (
	"crypto/rand"
	"reflect"
	"strconv"

	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

type address = sui.Address

// The framework's types, with full addresses, as the real endpoint writes them.
var (
	suiFramework = sui.MustAddress("0x2")
	clockID      = sui.MustAddress("0x6")

	typeSUI       = typeIn(suiFramework, "sui::SUI")
	typeCoin      = typeIn(suiFramework, "coin::Coin<"+typeSUI+">")
	typeClock     = typeIn(suiFramework, "clock::Clock")
	typeTxContext = typeIn(suiFramework, "tx_context::TxContext")
	typeString    = typeIn(sui.MustAddress("0x1"), "string::String")
)

func typeIn(pkg address, name string) string { return pkg.String() + "::" + name }

func randomAddress() (a address) {
	_, _ = rand.Read(a[:]) // never fails
	return a
}

// A Move struct is a Go struct with its fields in order. Its JSON is the
// endpoint's, and encode gives its BCS.
type (
	u64  uint64
	u256 uint64

	coin struct {
		ID      address `json:"id"`
		Balance u64     `json:"balance"`
	}
	clock struct {
		ID  address `json:"id"`
		Now u64     `json:"timestamp_ms"`
	}
	// field is a dynamic field whose name is an address, or a struct of one.
	field[V any] struct {
		ID    address `json:"id"`
		Name  address `json:"name"`
		Value V       `json:"value"`
	}
)

// MarshalText makes wide integers strings in JSON.
func (n u64) MarshalText() ([]byte, error) { return strconv.AppendUint(nil, uint64(n), 10), nil }

// MarshalText is as for u64.
func (n u256) MarshalText() ([]byte, error) { return u64(n).MarshalText() }

// encode returns the BCS of a Move value.
func encode(value any) []byte {
	var w bcs.Writer
	write(&w, reflect.ValueOf(value))
	return w
}

// write encodes a value by reflection. A pointer stands for an Option.
func write(w *bcs.Writer, v reflect.Value) {
	switch v.Kind() {
	case reflect.Bool:
		w.Bool(v.Bool())
	case reflect.Uint8:
		w.U8(byte(v.Uint()))
	case reflect.Uint32:
		w.U32(uint32(v.Uint()))
	case reflect.Uint64:
		w.U64(v.Uint())
		if v.Type() == reflect.TypeFor[u256]() {
			w.Raw(make([]byte, 24))
		}
	case reflect.String:
		w.Text(v.String())
	case reflect.Slice:
		w.Len(v.Len())
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			write(w, v.Index(i))
		}
	case reflect.Pointer:
		w.Bool(!v.IsNil())
		if !v.IsNil() {
			write(w, v.Elem())
		}
	case reflect.Struct:
		for i := range v.NumField() {
			write(w, v.Field(i))
		}
	default:
		panic("suisim: no BCS for " + v.Type().String())
	}
}

// fieldID returns the id of a dynamic field, or zero if the name's type is malformed.
func fieldID(parent address, nameType string, name []byte) address {
	t, err := sui.ParseType(nameType)
	if err != nil {
		return address{}
	}
	return sui.FieldID(parent, t, name)
}

// addField adds a dynamic field to parent.
func addField[V any](r *execution, parent address, nameType string, name address, valueType string, value V) {
	id := fieldID(parent, nameType, name[:])
	r.put(object{
		id:      id,
		typ:     typeIn(suiFramework, "dynamic_field::Field<"+nameType+","+valueType+">"),
		value:   field[V]{ID: id, Name: name, Value: value},
		owner:   parent,
		isField: true,
	})
}
