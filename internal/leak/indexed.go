package leak

import (
	"bytes"
	"strconv"
)

// indexed decodes bytes that each come with their index, in any order once 0 has
// come: "10": 32 in an object with sorted keys, or k[10]=32 in a query.
type indexed struct {
	s    *scanner
	l    layer
	raw  [2*keySize + 1]byte
	has  [2*keySize + 1]bool
	line int
}

func (x *indexed) add(row *line) {
	for i := 1; i < len(row.words); i++ {
		key, value := row.words[i-1], row.words[i]
		if key.has != digit || value.has != digit || key.size() > 2 || value.size() > 3 || !x.has[0] && row.text[key.from] != '0' {
			continue
		}
		gap, negative := bytes.CutSuffix(row.text[key.to:value.from], []byte{'-'})
		if len(gap) < 2 || !bytes.ContainsAny(gap, ":=") || len(bytes.Trim(gap, `"']:=> `)) > 0 { // a clock has a bare colon
			continue
		}
		index, _ := strconv.Atoi(string(row.of(key))) // both are digits
		b, _ := strconv.Atoi(string(row.of(value)))
		if negative {
			b = -b
		}
		if index == 0 {
			x.end()
			x.line = row.number
		}
		if index < len(x.raw) && !x.has[index] {
			x.raw[index], x.has[index] = byte(b), true
		}
	}
}

func (x *indexed) end() {
	n := 0
	for n < len(x.has) && x.has[n] {
		n++
	}
	if n >= keySize {
		x.s.ends(x.raw[:n], x.l.at(x.line))
		x.s.whole(x.raw[:n], x.l.at(x.line))
	}
	clear(x.has[:])
}
