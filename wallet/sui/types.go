package sui

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// Type is a Move type, as a type argument or the type of a dynamic field's name.
type Type struct {
	text string
	tag  []byte
}

// primitives is indexed by TypeTag; the two blanks are vector and struct.
var primitives = []string{"bool", "u8", "u64", "u128", "address", "signer", "", "", "u16", "u32", "u256"}

const (
	tagVector    = 6
	tagStruct    = 7
	maxTypeDepth = 16
)

var (
	typeName = regexp.MustCompile(`^(?:(0x[0-9a-fA-F]{1,64})::([A-Za-z_]\w*)::([A-Za-z_]\w*)|\w+)`)
	errType  = errors.New("malformed Move type")

	// AddressType is the type of the names in a table keyed by owner.
	AddressType, _ = ParseType("address")
	suiType, _     = ParseType("0x2::sui::SUI")
)

// ParseType reads a type as Move spells it: 0x2::coin::Coin<0x2::sui::SUI>.
func ParseType(text string) (Type, error) {
	tag, rest, err := typeTag(text, 0)
	if err != nil || rest != "" {
		return Type{}, errType
	}
	return Type{text, tag}, nil
}

func (t Type) String() string { return t.text }

// typeTag encodes the type at the start of s.
func typeTag(s string, depth int) (tag bcs.Writer, rest string, err error) {
	m := typeName.FindStringSubmatch(s)
	if m == nil || depth > maxTypeDepth {
		return nil, "", errType
	}
	params, rest, err := typeParams(s[len(m[0]):], depth)
	switch primitive := slices.Index(primitives, m[0]); {
	case err != nil:
		return nil, "", err
	case m[1] != "":
		address := MustAddress(m[1])
		tag.U8(tagStruct)
		tag.Raw(address[:])
		tag.Text(m[2])
		tag.Text(m[3])
		tag.Len(len(params))
	case m[0] == "vector" && len(params) == 1:
		tag.U8(tagVector)
	case primitive >= 0 && len(params) == 0:
		tag.U8(byte(primitive))
	default:
		return nil, "", errType
	}
	tag.Raw(slices.Concat(params...))
	return tag, rest, nil
}

func typeParams(s string, depth int) (params []bcs.Writer, rest string, err error) {
	rest, more := strings.CutPrefix(s, "<")
	if !more {
		return nil, s, nil
	}
	for more {
		var param bcs.Writer
		if param, rest, err = typeTag(strings.TrimLeft(rest, " "), depth+1); err != nil {
			return nil, "", err
		}
		params = append(params, param)
		rest, more = strings.CutPrefix(rest, ",")
	}
	rest, closed := strings.CutPrefix(rest, ">")
	if !closed {
		return nil, "", errType
	}
	return params, rest, nil
}

// FieldID computes the id of the object that holds a dynamic field or a table's
// entry. That object's contents are its id, the name and the value.
func FieldID(parent Address, nameType Type, name []byte) Address {
	w := bcs.Writer{0xf0}
	w.Raw(parent[:])
	w.U64(uint64(len(name)))
	w.Raw(name)
	w.Raw(nameType.tag)
	return blake2b.Sum256(w)
}

// TypeName is a type as the endpoint spells it, perhaps behind a reference.
type TypeName string

// Is reports whether t is the struct "module::Name" of some package, and gives
// the package that first defined it. Anyone can publish a lookalike.
func (t TypeName) Is(name string) (Address, bool) {
	pkg, rest, _ := strings.Cut(strings.TrimLeft(string(t), "&mut "), "::")
	address, err := parseShort(pkg)
	return address, err == nil && rest == name
}
