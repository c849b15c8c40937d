package leak

// maxDerivations is how often a text may be derived from a derived text. It allows for a
// string literal in JSON in JSON in JSON.
const maxDerivations = 4

// derivedText collects a text that is made from parts of another, such as the unescaped
// messages of a log. It remembers where each line came from, so that a find in it is
// reported at its line of the file.
type derivedText struct {
	data []byte
	// sourceLines has, for each line of data, the line of the other text that it came from.
	sourceLines []int
	parts       int
	lineIsOpen  bool
}

// add appends a part that came from the given line, and leaves its last line open.
func (t *derivedText) add(part []byte, sourceLine int) {
	newLines := countNewlines(part)
	if !t.lineIsOpen {
		newLines++
	}
	for range newLines {
		t.sourceLines = append(t.sourceLines, sourceLine)
	}
	t.data = append(t.data, part...)
	t.parts++
	t.lineIsOpen = true
}

// addLine is add, followed by a line break.
func (t *derivedText) addLine(part []byte, sourceLine int) {
	t.add(part, sourceLine)
	t.data = append(t.data, '\n')
	t.lineIsOpen = false
}

// reset empties the text, and keeps its memory.
func (t *derivedText) reset() {
	*t = derivedText{data: t.data[:0], sourceLines: t.sourceLines[:0]}
}

// flushDerived searches a text that was derived from the given layer, and empties it.
func (s *scanner) flushDerived(text *derivedText, source layer) {
	if text.parts == 0 {
		return
	}
	sourceLines := text.sourceLines
	fileLine := func(line int) int {
		// The search may count more lines than add did, such as the empty one after a
		// final line break. Those belong to the last source line.
		line = min(line, len(sourceLines)-1)
		return source.fileLine(sourceLines[line])
	}
	s.searchContent(text.data, source.derived(fileLine))
	text.reset()
}

// flushIfJoined is flushDerived for a text whose purpose is to bring parts together.
// One part alone is dropped, since it has been searched where it stood.
func (s *scanner) flushIfJoined(text *derivedText, source layer) {
	if text.parts > 1 {
		s.flushDerived(text, source)
	}
	text.reset()
}
