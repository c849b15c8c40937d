package leak

import "bytes"

// searchContent runs every decoder over data that is not an archive. The data may be
// text, binary or a mixture, so it is searched as both.
func (s *scanner) searchContent(data []byte, l layer) {
	if len(data) < keySize || s.stopped() || !s.checkNesting(l) {
		return
	}
	s.searchBinary(data, l)
	s.searchLatin1(data, l)

	text := strip(data)
	s.extractKeystores(text, l)
	s.recordUnsupportedText(text, l)
	s.searchLines(text, l)
	if l.derivations < maxDerivations {
		s.searchDerivedTexts(text, l)
	}
}

// searchLines splits each line once, and gives it to every decoder of lines. A value may
// go on over several lines, so each decoder keeps its own state until it is flushed.
//
// This is the hot loop for a large log. Two line values take turns as the current and
// the previous line, so that their slices are reused.
func (s *scanner) searchLines(text []byte, l layer) {
	tokens := tokenDecoder{scanner: s, layer: l}
	lists := listDecoder{scanner: s, layer: l}
	charDump := charDumpDecoder{scanner: s, layer: l}
	indexed := indexedDecoder{scanner: s, layer: l}
	phrases := phraseDecoder{scanner: s, layer: l}

	current := &line{}
	previous := &line{} // the last line that had a token
	for number, lineText := range numberedLines(text) {
		if len(bytes.TrimSpace(lineText)) == 0 {
			continue
		}
		current.parse(number, trimBoxBorder(lineText))
		lists.addLine(current, previous)
		charDump.addLine(current)
		indexed.addLine(current)
		s.searchGroupedIntegers(current, l)
		if len(current.tokens) == 0 {
			continue
		}
		current.findDecoration(previous)
		tokens.addLine(current, previous)
		phrases.addLine(current)
		current, previous = previous, current
	}

	tokens.flush()
	lists.flush()
	charDump.flush()
	indexed.flush()
	phrases.flush()
}

// searchDerivedTexts undoes each way in which one text can be embedded in another, and
// searches the results as texts of their own.
func (s *scanner) searchDerivedTexts(text []byte, l layer) {
	s.searchLogMessages(text, l)
	s.searchContainerLogs(text, l)
	s.searchHardWrapped(text, l)
	s.searchColumns(text, l)
	s.searchWordDiff(text, l)
	s.searchMailHeaders(text, l)
	s.searchUnescaped(text, l)
}
