package sui

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/blake2b"

	"mayfly/wallet/sui/bcs"
)

// Type is a parsed Move type, for use as a type argument or as the type of a dynamic
// field's name.
type Type struct {
	text string
	tag  []byte // the BCS of its TypeTag
}

// primitiveTags holds the BCS tags of the types that take no parameters.
var primitiveTags = map[string]byte{
	"bool": 0, "u8": 1, "u64": 2, "u128": 3, "address": 4, "signer": 5, "u16": 8, "u32": 9, "u256": 10,
}

const (
	tagVector    = 6
	tagStruct    = 7
	maxTypeDepth = 16
)

var (
	// leadingName matches "address::module::Struct", with a group for each part, or one word.
	leadingName = regexp.MustCompile(`^(?:(0x[0-9a-fA-F]{1,64})::([A-Za-z_]\w*)::([A-Za-z_]\w*)|\w+)`)
	errType     = errors.New("malformed Move type")

	// AddressType is the Move type address, which is the key type of a table of owners.
	AddressType, _ = ParseType("address")
	suiType, _     = ParseType("0x2::sui::SUI")
)

// ParseType parses a type in Move's syntax, such as 0x2::coin::Coin<0x2::sui::SUI>.
func ParseType(text string) (Type, error) {
	tag, rest, err := parseTypeTag(text, 0)
	if err != nil || rest != "" {
		return Type{}, errType
	}
	return Type{text: text, tag: tag}, nil
}

// String returns the text that the type was parsed from.
func (t Type) String() string { return t.text }

// parseTypeTag encodes the type at the start of text, and returns the text after it.
func parseTypeTag(text string, depth int) (tag bcs.Writer, rest string, err error) {
	match := leadingName.FindStringSubmatch(text)
	if match == nil || depth > maxTypeDepth {
		return nil, "", errType
	}
	name := match[0]
	params, rest, err := parseTypeParams(text[len(name):], depth)
	if err != nil {
		return nil, "", err
	}
	isStruct := match[1] != ""
	primitiveTag, isPrimitive := primitiveTags[name]
	switch {
	case isStruct:
		pkg := MustAddress(match[1])
		tag.U8(tagStruct)
		tag.Raw(pkg[:])
		tag.Text(match[2]) // module
		tag.Text(match[3]) // struct
		tag.Len(len(params))
	case name == "vector" && len(params) == 1:
		tag.U8(tagVector)
	case isPrimitive && len(params) == 0:
		tag.U8(primitiveTag)
	default:
		return nil, "", errType
	}
	tag.Raw(slices.Concat(params...))
	return tag, rest, nil
}

// parseTypeParams encodes the list "<A, B>" at the start of text, if there is one, and
// returns the text after it.
func parseTypeParams(text string, depth int) (params []bcs.Writer, rest string, err error) {
	rest, more := strings.CutPrefix(text, "<")
	if !more {
		return nil, text, nil
	}
	for more {
		param, afterParam, err := parseTypeTag(strings.TrimLeft(rest, " "), depth+1)
		if err != nil {
			return nil, "", err
		}
		params = append(params, param)
		rest, more = strings.CutPrefix(afterParam, ",")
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
	const childObjectDomain = 0xf0
	w := bcs.Writer{childObjectDomain}
	w.Raw(parent[:])
	w.U64(uint64(len(name)))
	w.Raw(name)
	w.Raw(nameType.tag)
	return blake2b.Sum256(w)
}

// TypeName is a type as the endpoint writes it. It may start with "&" or "&mut ".
type TypeName string

// Is reports whether t is the struct "module::Name" of any package, and returns the
// package that first defined it. Anyone can publish a struct of the same name, so the
// caller must decide whether it trusts that package.
func (t TypeName) Is(name string) (Address, bool) {
	referent := strings.TrimLeft(string(t), "&mut ")
	pkg, rest, _ := strings.Cut(referent, "::")
	address, err := parseShort(pkg)
	return address, err == nil && rest == name
}
