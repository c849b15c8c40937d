package leak

import (
	"bytes"
	"unicode/utf8"
)

// searchUnescaped searches the lines that have escapes again, with the escapes decoded.
func (s *scanner) searchUnescaped(text []byte, l layer) {
	isMail := contains(text, "=3D") || contains(text, "uoted-printable") // The q may be a capital.
	if !isMail && !bytes.ContainsAny(text, `\%&<`) {
		return
	}
	d := escapeDecoder{scanner: s, layer: l, isMail: isMail}
	for number, line := range numberedLines(text) {
		if len(bytes.TrimSpace(line)) == 0 || d.isAlreadyBinary(line) {
			continue
		}
		d.unescapeLine(line, number)
		d.collectLiteral(line, number)
	}
	s.flushDerived(&d.lines, l)
	d.flushLiterals()
}

// escapeDecoder is the state of searchUnescaped.
type escapeDecoder struct {
	scanner *scanner
	layer   layer

	// isMail says that the text may be quoted-printable. There a line that ends in "="
	// has a soft line break: it goes on in the next line.
	isMail         bool
	afterSoftBreak bool

	// lines holds consecutive unescaped lines, which stay together as they may be one value.
	lines derivedText
	// These hold the string literals of consecutive lines, joined, in the two encodings
	// that their characters may have.
	utf8Literals   derivedText
	latin1Literals derivedText
}

// isAlreadyBinary reports whether earlier unescaping has turned a line into bytes, with
// too little text left in it to hold a key.
func (d *escapeDecoder) isAlreadyBinary(line []byte) bool {
	return d.layer.derivations > 0 && !utf8.Valid(line) && longestPrintableRun(line) < base64KeySize
}

// unescapeLine decodes one kind of escape in a line, and adds the result to d.lines. Any
// other kind is decoded when that text is searched. A line without escapes ends the text.
func (d *escapeDecoder) unescapeLine(line []byte, number int) {
	hasSoftBreak := d.isMail && hasSuffix(line, "=")
	isQuotedPrintable := hasSoftBreak || d.afterSoftBreak || (d.isMail && contains(line, "=3D"))
	unescaped := line
	switch {
	case isQuotedPrintable:
		unescaped = decodeHexEscapes(bytes.TrimSuffix(line, []byte("=")), '=')
	case contains(line, "</") || contains(line, "<br"):
		unescaped = decodeEntities(removeTags(line))
	case containsByte(line, '\\'):
		unescaped = decodeBackslashes(line, asUTF8)
	}
	d.searchOtherReading(line, unescaped, number)
	if bytes.Equal(unescaped, line) {
		unescaped = decodeURLOrEntities(line)
	}

	switch {
	case hasSoftBreak:
		d.lines.add(unescaped, number)
	case d.afterSoftBreak || len(unescaped) != len(line):
		d.lines.addLine(unescaped, number)
	default:
		d.scanner.flushDerived(&d.lines, d.layer)
	}
	d.afterSoftBreak = hasSoftBreak
}

// searchOtherReading searches a line whose escapes can mean two things: a character may be
// one byte rather than UTF-8, and in a web form a plus is a space. The difference matters
// only to a key's own bytes, so this reading is searched only as binary data.
func (d *escapeDecoder) searchOtherReading(line, usualReading []byte, number int) {
	var other []byte
	switch {
	case containsByte(line, '\\') && mayHaveLatin1Chars(line) && !escapesLatin1Letter(line):
		other = decodeBackslashes(line, asLatin1)
	case containsByte(line, '%') && containsByte(line, '+'):
		other = decodeHexEscapes(bytes.ReplaceAll(line, []byte("+"), []byte(" ")), '%')
	default:
		return
	}
	if utf8.Valid(other) || bytes.Equal(other, usualReading) {
		return
	}
	fileLine := d.layer.fileLine(number)
	d.scanner.searchBinary(other, d.layer.derived(func(int) int { return fileLine }))
}

// mayHaveLatin1Chars reports whether a line may have a character from U+0080 to U+00FF,
// either in UTF-8 or escaped.
func mayHaveLatin1Chars(line []byte) bool {
	inUTF8 := containsByte(line, 0xc2) || containsByte(line, 0xc3)
	return inUTF8 || contains(line, `\u`) || contains(line, `\U`) || contains(line, `\x{`)
}

// escapesLatin1Letter reports whether a line has an escape from \xb0 to \xff. A program
// that prints bytes as Latin-1 would have shown that byte as a character.
func escapesLatin1Letter(line []byte) bool {
	for _, after := range bytes.Split(line, []byte(`\x`))[1:] {
		if len(after) > 0 && isHex(after[0]) && digitValue(after[0]) >= 0xb {
			return true
		}
	}
	return false
}

// collectLiteral follows a binary string that is split into one literal on each line.
func (d *escapeDecoder) collectLiteral(line []byte, number int) {
	mayBePart := d.utf8Literals.parts > 0 || contains(line, `\x`) || hasSuffix(line, "' +")
	if !mayBePart {
		return
	}
	literal, found := lastLiteral(line)
	if !found {
		d.flushLiterals()
		return
	}
	otherEncoding := asLatin1
	if escapesLatin1Letter(literal) {
		otherEncoding = asUTF8
	}
	d.utf8Literals.add(decodeBackslashes(literal, asUTF8), number)
	d.latin1Literals.add(decodeBackslashes(literal, otherEncoding), number)
}

// flushLiterals searches the joined literals, in both encodings if those differ.
func (d *escapeDecoder) flushLiterals() {
	d.searchJoinedLiterals(&d.utf8Literals)
	if !bytes.Equal(d.latin1Literals.data, d.utf8Literals.data) {
		d.searchJoinedLiterals(&d.latin1Literals)
	}
	d.utf8Literals.reset()
	d.latin1Literals.reset()
}

// searchJoinedLiterals searches several literals as one value. It skips a long column of
// literals of a key's size or more: those are separate values, and are searched in d.lines.
func (d *escapeDecoder) searchJoinedLiterals(joined *derivedText) {
	const fewLiterals = 3
	areSeparateValues := joined.parts > fewLiterals && len(joined.data) >= joined.parts*keySize
	if joined.parts > 1 && !areSeparateValues {
		d.scanner.searchDecoded(joined.data, d.layer.at(joined.sourceLines[0]))
	}
}

// lastLiteral returns the contents of a line's last string literal.
func lastLiteral(line []byte) (contents []byte, found bool) {
	for {
		literal, ok := firstLiteral(line, `"'`)
		if !ok {
			return contents, found
		}
		contents = literal.contents
		found = true
		line = literal.after
	}
}

// stringLiteral is a line that is cut around a string literal. None of the parts has the quotes.
type stringLiteral struct {
	before   []byte
	contents []byte // still escaped
	after    []byte
}

// firstLiteral finds the first string literal in a line that is in one of the given quotes.
func firstLiteral(line []byte, quotes string) (stringLiteral, bool) {
	open := bytes.IndexAny(line, quotes)
	if open < 0 {
		return stringLiteral{}, false
	}
	for i := open + 1; i < len(line); i++ {
		switch line[i] {
		case '\\':
			i++ // The next character is escaped.
		case line[open]:
			return stringLiteral{before: line[:open], contents: line[open+1 : i], after: line[i+1:]}, true
		}
	}
	return stringLiteral{}, false
}
