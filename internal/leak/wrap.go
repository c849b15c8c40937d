package leak

import (
	"bytes"
	"encoding/hex"
	"slices"
)

// longPiece is the size of at least one piece of a key that is in pieces.
const longPiece = 16

// wraps decodes every token, and puts together those that are pieces of one:
// wrapped over lines under any decoration, or literals that are added up.
type wraps struct {
	s *scanner
	l layer
	// down is the value that runs down the lines.
	down pieces
}

type piece struct {
	text, before []byte
	line         int
}

type pieces []piece

func pieceOf(l *line, t stretch) piece {
	return piece{text: l.of(t), before: l.text[:t.from], line: l.number}
}

func (w *wraps) add(row, above *line) {
	w.goDown(row, above)
	var along pieces
	for i, t := range row.tokens {
		joined := i+1 < len(row.tokens) && adjoins(row, t, row.tokens[i+1])
		if joined || len(along) > 0 {
			along = append(along, pieceOf(row, t))
		}
		if !joined && len(along) > 0 {
			w.join(along)
			along = nil
		}
		if t.size() >= base64Size && !w.inBlock(row, t) {
			w.s.token(row.of(t), row.text[:t.from], w.l.at(row.number))
		}
	}
}

func (w *wraps) end() { w.join(w.down) }

// inBlock reports whether a token is a later line of base64 at one of its usual widths,
// which says nothing by itself.
func (w *wraps) inBlock(row *line, t stretch) bool {
	n := len(w.down)
	if n < 3 || w.down[n-1].line != row.number || len(w.down[n-1].before) != int(t.from) || len(w.down[n-2].text) != t.size() {
		return false
	}
	return slices.Contains([]int{60, 64, 72, 76}, t.size()) && lateLetters(row.of(t))
}

// goDown joins the end of the line above to the start of this one, decoration aside.
func (w *wraps) goDown(row, above *line) {
	if len(above.tokens) == 0 {
		return
	}
	tail, next := above.tokens[len(above.tokens)-1-row.trail], row.tokens[row.lead]
	if cell, ok := above.cellOver(row); ok {
		tail, next = cell, row.tokens[len(row.tokens)-1]
	}
	continued := len(w.down) > 0 && w.down[len(w.down)-1].line == above.number && len(w.down[len(w.down)-1].before) == int(tail.from)
	named := next.from > 0 && row.text[next.from-1] == '='
	long := encoded(tail) || encoded(next) || narrow(tail) && (continued || narrow(next) && tail.size() == next.size())
	joins := long && !named && fits(above, tail, row, next)
	if !continued || !joins {
		w.join(w.down)
		w.down = w.down[:0]
	}
	if !joins {
		return
	}
	if len(w.down) == 0 {
		w.down = append(w.down, pieceOf(above, tail))
	}
	w.down = append(w.down, pieceOf(row, next))
}

// cellOver finds the token that the last one below goes on from, in a table without borders:
// both start in one column, and the cells before the lower one are blank.
func (l *line) cellOver(below *line) (stretch, bool) {
	next := below.tokens[len(below.tokens)-1]
	if bytes.HasSuffix(below.text[:next.from], []byte("   ")) {
		for _, t := range l.tokens {
			if t.from == next.from && encoded(t) && t.size() >= next.size() && hasAt(l.text, int(t.to), "  ") {
				return t, true
			}
		}
	}
	return stretch{}, false
}

// encoded reports whether a token could be a long piece of a key.
func encoded(t stretch) bool {
	return t.size() >= longPiece && (t.has&digit != 0 || t.has&(lower|upper) == lower|upper)
}

// narrow reports whether a token could be a line of a key in a narrow column.
func narrow(t stretch) bool {
	return t.size() >= longPiece/2 && t.size() < longPiece && t.has&(digit|mark) == digit && t.has&(lower|upper) != 0
}

// fits reports whether two tokens could be pieces of one value, rather than values of their own.
func fits(l *line, left stretch, r *line, right stretch) bool {
	return !bytes.HasPrefix(r.of(right), []byte("0x")) && !complete(l, left) && (!complete(r, right) || encoded(left) && right.has&beyondHex != 0)
}

// complete reports whether a token is a whole hash or key, or the end of some base64.
func complete(l *line, t stretch) bool {
	token, padded := l.of(t), bytes.HasPrefix(l.text[t.to:], []byte{'='}) && t.size()%4 >= 2
	diffMark := classes[token[0]] == mark && (t.from == 0 || l.text[t.from-1] == ' ')
	sized := !diffMark && (t.size() == base64Size || t.size() == base64Size+1)
	if t.has&(lower|upper) == lower|upper && (padded || sized) && lateLetters(token) {
		return true
	}
	var raw [keySize]byte
	if token = bytes.TrimPrefix(token, []byte("0x")); len(token) != hexSize {
		return false
	}
	_, err := hex.Decode(raw[:], token)
	_, all := printable(raw[:]) // a line of a dump of text
	return err == nil && all < keySize
}

// adjoins reports whether two neighbours on a line could be one value: literals
// that are added up, or the lines of a block that has lost its line breaks.
func adjoins(l *line, left, right stretch) bool {
	if !encoded(left) && !encoded(right) && (!narrow(left) || !narrow(right)) {
		return false
	}
	gap := l.text[left.to:right.from]
	if len(bytes.Trim(gap, " \t\"'`+.&|\\")) > 0 {
		return false
	}
	literals := bytes.ContainsAny(gap, "\"'`") && len(bytes.TrimSpace(gap)) >= 2
	spaced := len(bytes.TrimSpace(gap)) == 0 && (encoded(left) || narrow(left))
	return (literals || spaced) && fits(l, left, l, right)
}

// join decodes pieces as one token. The first and the last may be other words, so it
// is read without them too.
func (w *wraps) join(all pieces) {
	const short = 512
	size := 0
	for _, p := range all {
		size += len(p.text)
	}
	if size < base64Size {
		return
	}
	// Each line of a diff begins with a character that base64 has too.
	diff := !slices.ContainsFunc(all[1:max(2, len(all)-1)], func(p piece) bool { return p.text[0] != '+' && p.text[0] != '-' })
	read := func(part pieces, windows bool) {
		if len(part) < 2 {
			return
		}
		token := make([]byte, 0, size)
		for _, p := range part {
			if diff && (p.text[0] == '+' || p.text[0] == '-') {
				p.text = p.text[1:]
			}
			token = append(token, p.text...)
		}
		first := part[0]
		if len(first.text) < longPiece && len(part) > 2 && !bytes.ContainsAny(first.text, "0123456789") {
			first = part[1]
		}
		at := w.l.at(first.line)
		at.noWindows = at.noWindows || !windows
		w.s.token(token, first.before, at)
	}
	read(all, !digests(all))
	if size <= short || len(all[0].text) != len(all[1].text) {
		read(all[1:], false)
	}
	if size <= short {
		read(all[:len(all)-1], false)
		read(all[1:len(all)-1], false)
	}
}

// digests reports whether pieces are a column of trace ids, MD5 sums or commits.
func digests(all pieces) bool {
	n := 0
	for _, p := range all {
		if size := len(p.text); (size == 16 || size == 32 || size == 40) && !lateLetters(p.text) {
			n++
		}
	}
	return n == len(all) || n > 8 && n >= len(all)-2
}
