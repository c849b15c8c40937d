package leak

import (
	"bytes"
	"encoding/hex"
	"slices"
)

// longPieceSize is the size that at least one piece must have for a value to be joined
// from pieces, unless all of them are in a narrow column.
const longPieceSize = 16

// tokenDecoder decodes every long token. It also joins the tokens that are pieces of one
// value: wrapped over lines under any decoration, or in string literals that are concatenated.
type tokenDecoder struct {
	scanner *scanner
	layer   layer
	// wrapped holds the pieces so far of a value that runs down the lines.
	wrapped []piece
}

// piece is a token that may be part of a longer value.
type piece struct {
	text   []byte
	before []byte // the text ahead of it on its line
	line   int
}

func (l *line) piece(token span) piece {
	return piece{text: l.textOf(token), before: l.textBefore(token), line: l.number}
}

func (d *tokenDecoder) addLine(current, above *line) {
	d.followWrappedValue(current, above)

	var concatenated []piece
	for i, token := range current.tokens {
		joinsNext := i+1 < len(current.tokens) && current.areConcatenated(token, current.tokens[i+1])
		if joinsNext || len(concatenated) > 0 {
			concatenated = append(concatenated, current.piece(token))
		}
		if !joinsNext && len(concatenated) > 0 {
			d.searchPieces(concatenated)
			concatenated = nil
		}
		if token.size() >= base64KeySize && !d.isInnerBase64Line(current, token) {
			d.scanner.searchToken(current.textOf(token), current.textBefore(token), d.layer.at(current.number))
		}
	}
}

// flush searches the wrapped value, which has ended.
func (d *tokenDecoder) flush() {
	d.searchPieces(d.wrapped)
	d.wrapped = d.wrapped[:0]
}

// wrappedEndsWith reports whether a token is the latest piece of the wrapped value.
func (d *tokenDecoder) wrappedEndsWith(ln *line, token span) bool {
	if len(d.wrapped) == 0 {
		return false
	}
	last := d.wrapped[len(d.wrapped)-1]
	return last.line == ln.number && len(last.before) == int(token.start)
}

// usualBase64Widths are the widths at which tools wrap base64.
var usualBase64Widths = []int{60, 64, 72, 76}

// isInnerBase64Line reports whether a token is the third or a later full line of a block
// of base64. Such a line is searched with its block, and need not be searched alone.
func (d *tokenDecoder) isInnerBase64Line(ln *line, token span) bool {
	if len(d.wrapped) < 3 || !d.wrappedEndsWith(ln, token) {
		return false
	}
	widthAbove := len(d.wrapped[len(d.wrapped)-2].text)
	return token.size() == widthAbove && slices.Contains(usualBase64Widths, widthAbove) && hasManyNonHexLetters(ln.textOf(token))
}

// followWrappedValue joins the end of the line above to the start of the current line,
// decoration aside, if they could be pieces of one value.
func (d *tokenDecoder) followWrappedValue(current, above *line) {
	if len(above.tokens) == 0 {
		return
	}
	// The current line was compared with the one above, so its count applies to both.
	top := above.tokenFromEnd(current.trailingDecoration)
	bottom := current.firstContent()
	if cell, ok := above.cellContinuedBy(current); ok {
		top = cell
		bottom = current.tokenFromEnd(0)
	}

	continuesValue := d.wrappedEndsWith(above, top)
	startsColumn := top.isNarrowPiece() && bottom.isNarrowPiece() && top.size() == bottom.size()
	inNarrowColumn := startsColumn || (continuesValue && top.isNarrowPiece())
	looksEncoded := top.isLongPiece() || bottom.isLongPiece() || inNarrowColumn
	isAssignment := bottom.start > 0 && current.text[bottom.start-1] == '='
	joins := looksEncoded && !isAssignment && canJoin(above, top, current, bottom)

	if !continuesValue || !joins {
		d.flush()
	}
	if !joins {
		return
	}
	if len(d.wrapped) == 0 {
		d.wrapped = append(d.wrapped, above.piece(top))
	}
	d.wrapped = append(d.wrapped, current.piece(bottom))
}

// cellContinuedBy finds the token that the last token of the line below continues, in a
// table without borders. Both start in one column, and the cells before the lower one are blank.
func (l *line) cellContinuedBy(below *line) (span, bool) {
	continuation := below.tokenFromEnd(0)
	if !hasSuffix(below.textBefore(continuation), "   ") {
		return span{}, false
	}
	for _, token := range l.tokens {
		isAbove := token.start == continuation.start && token.size() >= continuation.size()
		if isAbove && token.isLongPiece() && hasAt(l.text, int(token.end), "  ") {
			return token, true
		}
	}
	return span{}, false
}

// isLongPiece reports whether a token could be a long piece of a key, rather than a word.
func (s span) isLongPiece() bool {
	return s.size() >= longPieceSize && (s.classes.has(digit) || s.classes.isMixedCase())
}

// isNarrowPiece reports whether a token could be one line of a key in a narrow column.
func (s span) isNarrowPiece() bool {
	if s.size() < longPieceSize/2 || s.size() >= longPieceSize {
		return false
	}
	return s.classes.has(digit) && s.classes.has(letter) && !s.classes.has(base64Symbol)
}

// canJoin reports whether two tokens could be consecutive pieces of one value, rather
// than values of their own.
func canJoin(firstLine *line, first span, secondLine *line, second span) bool {
	if hasPrefix(secondLine.textOf(second), "0x") || firstLine.endsValue(first) {
		return false
	}
	// The last piece of some base64 looks like the end of a value, as it should.
	mayBeLastOfBase64 := first.isLongPiece() && second.classes.has(nonHexLetter)
	return mayBeLastOfBase64 || !secondLine.endsValue(second)
}

// endsValue reports whether a token is a whole hash or key, or the padded end of some base64.
func (l *line) endsValue(token span) bool {
	return l.endsBase64(token) || isWholeHexValue(l.textOf(token))
}

func (l *line) endsBase64(token span) bool {
	if !token.classes.isMixedCase() {
		return false
	}
	text := l.textOf(token)
	isPadded := hasAt(l.text, int(token.end), "=") && token.size()%4 >= 2
	// A diff's marker adds to the size, so the size then proves nothing.
	mayHaveDiffMarker := classOf[text[0]] == base64Symbol && (token.start == 0 || l.text[token.start-1] == ' ')
	hasKeySize := token.size() == base64KeySize || token.size() == base64KeySize+1
	return (isPadded || (hasKeySize && !mayHaveDiffMarker)) && hasManyNonHexLetters(text)
}

// isWholeHexValue reports whether a token is 32 bytes in hex. If those are all printable,
// it is rather one line of a hex dump of text.
func isWholeHexValue(token []byte) bool {
	digits := bytes.TrimPrefix(token, []byte("0x"))
	if len(digits) != hexKeySize {
		return false
	}
	var raw [keySize]byte
	_, err := hex.Decode(raw[:], digits)
	return err == nil && countPrintable(raw[:]) < keySize
}

// areConcatenated reports whether two neighbouring tokens could be one value: string
// literals that are concatenated, or the lines of a block that has lost its line breaks.
func (l *line) areConcatenated(left, right span) bool {
	const quotes, operators = "\"'`", `+.&|\`
	looksEncoded := left.isLongPiece() || right.isLongPiece() || (left.isNarrowPiece() && right.isNarrowPiece())
	if !looksEncoded {
		return false
	}
	between := l.textBetween(left, right)
	if !consistsOf(between, " \t"+quotes+operators) {
		return false
	}
	punctuation := bytes.TrimSpace(between)
	areLiterals := len(punctuation) >= 2 && bytes.ContainsAny(punctuation, quotes)
	wereLines := len(punctuation) == 0 && (left.isLongPiece() || left.isNarrowPiece())
	return (areLiterals || wereLines) && canJoin(l, left, l, right)
}

// searchPieces decodes pieces as one token. The first and the last may be other words, so
// a short value is also read without them. Those extra readings get no windows.
func (d *tokenDecoder) searchPieces(pieces []piece) {
	const maxShortSize = 512
	size := totalSize(pieces)
	if size < base64KeySize {
		return
	}
	inDiff := areDiffLines(pieces)
	search := func(chosen []piece, l layer) {
		if len(chosen) < 2 {
			return
		}
		first := firstPieceOfValue(chosen)
		d.scanner.searchToken(joinPieces(chosen, inDiff), first.before, l.at(first.line))
	}
	withoutWindows := d.layer
	withoutWindows.noWindows = true

	if areDigests(pieces) {
		search(pieces, withoutWindows)
	} else {
		search(pieces, d.layer)
	}
	isShort := size <= maxShortSize
	if isShort || len(pieces[0].text) != len(pieces[1].text) {
		search(pieces[1:], withoutWindows)
	}
	if isShort {
		last := len(pieces) - 1
		search(pieces[:last], withoutWindows)
		search(pieces[1:last], withoutWindows)
	}
}

func totalSize(pieces []piece) int {
	size := 0
	for _, p := range pieces {
		size += len(p.text)
	}
	return size
}

// areDiffLines reports whether two or more pieces are lines of a diff. It ignores the
// first piece and, if there are enough, the last, since those may be other words.
func areDiffLines(pieces []piece) bool {
	for _, p := range pieces[1:max(2, len(pieces)-1)] {
		if !isDiffMarker(p.text[0]) {
			return false
		}
	}
	return true
}

// joinPieces concatenates pieces, without their markers if they are lines of a diff.
func joinPieces(pieces []piece, inDiff bool) []byte {
	token := make([]byte, 0, totalSize(pieces))
	for _, p := range pieces {
		text := p.text
		if inDiff && isDiffMarker(text[0]) {
			text = text[1:]
		}
		token = append(token, text...)
	}
	return token
}

// firstPieceOfValue returns the piece whose line and name stand for the joined value.
// It passes over a first piece that looks like an ordinary word.
func firstPieceOfValue(pieces []piece) piece {
	first := pieces[0]
	looksLikeWord := len(first.text) < longPieceSize && !classesIn(first.text).has(digit)
	if looksLikeWord && len(pieces) > 2 {
		return pieces[1]
	}
	return first
}

// areDigests reports whether pieces are a column of trace ids, MD5 sums or commit hashes.
// A long column may have two other pieces, for the words before and after it.
func areDigests(pieces []piece) bool {
	const longColumn = 8
	digests := 0
	for _, p := range pieces {
		size := len(p.text)
		if (size == 16 || size == 32 || size == 40) && !hasManyNonHexLetters(p.text) {
			digests++
		}
	}
	others := len(pieces) - digests
	return others == 0 || (digests > longColumn && others <= 2)
}
