package leak

import "math/bits"

// notation is a way to write bytes as a list of numbers. It is an index into notations.
type notation int

// The notations are named for their base, and for the bits in each number.
const (
	decimal8 notation = iota
	hex8
	octal8
	binary8
	hex16
	hex32
	hex64
	octal16
	decimal16
	decimal32
	decimal64
)

// maxItemDigits is the most digits that any notation has in one number.
const maxItemDigits = 20

var notations = [...]struct {
	base      int
	itemBytes int
	minDigits int
	maxDigits int
}{
	decimal8:  {base: 10, itemBytes: 1, minDigits: 1, maxDigits: 3},
	hex8:      {base: 16, itemBytes: 1, minDigits: 1, maxDigits: 2},
	octal8:    {base: 8, itemBytes: 1, minDigits: 3, maxDigits: 3},
	binary8:   {base: 2, itemBytes: 1, minDigits: 8, maxDigits: 8},
	hex16:     {base: 16, itemBytes: 2, minDigits: 4, maxDigits: 4},
	hex32:     {base: 16, itemBytes: 4, minDigits: 8, maxDigits: 8},
	hex64:     {base: 16, itemBytes: 8, minDigits: 16, maxDigits: 16},
	octal16:   {base: 8, itemBytes: 2, minDigits: 6, maxDigits: 6},
	decimal16: {base: 10, itemBytes: 2, minDigits: 5, maxDigits: 5},
	decimal32: {base: 10, itemBytes: 4, minDigits: 6, maxDigits: 10},
	decimal64: {base: 10, itemBytes: 8, minDigits: 15, maxDigits: maxItemDigits},
}

func (n notation) base() int { return notations[n].base }

// itemBytes returns how many bytes one number stands for.
func (n notation) itemBytes() int { return notations[n].itemBytes }

func (n notation) maxDigits() int { return notations[n].maxDigits }

// isDecimalLimbs reports whether each number is a limb: one machine word of a big integer.
func (n notation) isDecimalLimbs() bool { return n.base() == 10 && n.itemBytes() > 1 }

// notationSet has one bit for each notation. Most numbers fit several: "10" may be
// decimal or hex.
type notationSet uint16

func (set notationSet) has(n notation) bool { return set&(1<<n) != 0 }

func (set notationSet) with(n notation) notationSet { return set | 1<<n }

func (set notationSet) without(n notation) notationSet { return set &^ (1 << n) }

// first returns the lowest notation of a set that is not empty.
func (set notationSet) first() notation { return notation(bits.TrailingZeros16(uint16(set))) }

// notationsByDigits gives the notations for each base and number of digits. It is a table
// because it is consulted for every number in the input.
var notationsByDigits = func() [16 + 1][maxItemDigits + 1]notationSet {
	var table [16 + 1][maxItemDigits + 1]notationSet
	for n, rules := range notations {
		for digits := rules.minDigits; digits <= rules.maxDigits; digits++ {
			table[rules.base][digits] = table[rules.base][digits].with(notation(n))
		}
	}
	return table
}()
