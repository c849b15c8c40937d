package leak

import "bytes"

// span is a range of a line, and the kinds of character in it. Its offsets are int32 to
// keep it small, since one is stored for every word of the input.
type span struct {
	start   int32
	end     int32
	classes charClass
}

func (s span) size() int { return int(s.end - s.start) }

// isDecimal reports whether the span has only decimal digits.
func (s span) isDecimal() bool { return s.classes == digit }

// line is a line of text, split up in the ways that the decoders need.
type line struct {
	text   []byte
	number int // within its layer, from 0

	// words are the runs of letters and digits.
	words []span
	// tokens are the runs of words and base64 symbols. "a-b c" has three words and two tokens.
	tokens []span
	// items are the words as a list of numbers reads them.
	items []item

	// These count the tokens at each end that resemble those of the line above. They are
	// decoration that a logger or other tool adds to every line: timestamps, names, levels.
	leadingDecoration  int
	trailingDecoration int
}

func (l *line) textOf(s span) []byte { return l.text[s.start:s.end] }

func (l *line) textBefore(s span) []byte { return l.text[:s.start] }

func (l *line) textBetween(left, right span) []byte { return l.text[left.end:right.start] }

// firstContent returns the first token that is not decoration. The line must have a token.
func (l *line) firstContent() span { return l.tokens[l.leadingDecoration] }

// lastContent returns the last token that is not decoration. The line must have a token.
func (l *line) lastContent() span { return l.tokenFromEnd(l.trailingDecoration) }

// tokenFromEnd returns the last token for 0, the one before it for 1, and so on.
func (l *line) tokenFromEnd(n int) span { return l.tokens[len(l.tokens)-1-n] }

// parse makes l describe a new line of text. It reuses the slices of the old one.
func (l *line) parse(number int, text []byte) {
	l.number = number
	l.text = text
	l.words = l.words[:0]
	l.tokens = l.tokens[:0]
	for i := 0; i < len(text); {
		if classOf[text[i]].has(tokenChar) {
			i = l.parseToken(i)
		} else {
			i++
		}
	}
	l.parseItems()
}

// parseToken records the token at an offset and the words in it, and returns its end.
// A run of symbols alone is no token.
func (l *line) parseToken(start int) int {
	text := l.text
	var tokenClasses charClass
	i := start
	for i < len(text) && classOf[text[i]].has(tokenChar) {
		if classOf[text[i]] == base64Symbol {
			tokenClasses |= base64Symbol
			i++
			continue
		}
		wordStart := i
		var wordClasses charClass
		for i < len(text) && classOf[text[i]].has(alphanumeric) {
			wordClasses |= classOf[text[i]]
			i++
		}
		l.words = append(l.words, span{start: int32(wordStart), end: int32(i), classes: wordClasses})
		tokenClasses |= wordClasses
	}
	if tokenClasses.has(alphanumeric) {
		l.tokens = append(l.tokens, span{start: int32(start), end: int32(i), classes: tokenClasses})
	}
	return i
}

// findDecoration counts the tokens at each end that resemble those of the line above.
// It leaves both lines at least one token of content.
func (l *line) findDecoration(above *line) {
	limit := min(len(l.tokens), len(above.tokens)) - 1
	leading := 0
	for leading < limit && isSameDecoration(l.textOf(l.tokens[leading]), above.textOf(above.tokens[leading])) {
		leading++
	}
	trailing := 0
	for leading+trailing < limit && isSameDecoration(l.textOf(l.tokenFromEnd(trailing)), above.textOf(above.tokenFromEnd(trailing))) {
		trailing++
	}
	l.leadingDecoration = leading
	l.trailingDecoration = trailing
}

// isSameDecoration reports whether two tokens could be the same field of two log lines.
func isSameDecoration(a, b []byte) bool {
	if bytes.Equal(a, b) || areShortIDs(a, b) {
		return true
	}
	if isLogLevel(a) && isLogLevel(b) {
		return true
	}
	return differOnlyInNumbers(a, b)
}

// areShortIDs reports whether two tokens have the same small size, and both have a digit.
func areShortIDs(a, b []byte) bool {
	const maxIDSize = 12
	return len(a) == len(b) && len(a) <= maxIDSize && classesIn(a).has(digit) && classesIn(b).has(digit)
}

func isLogLevel(token []byte) bool {
	switch string(token) {
	case "TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR", "FATAL", "debug", "info", "warn", "error", "stdout", "stderr":
		return true
	}
	return false
}

// differOnlyInNumbers reports whether two tokens are like "worker-9" and "worker-10".
// A number that is longer than a timestamp in nanoseconds may be a piece of a key, so it
// never matches.
func differOnlyInNumbers(a, b []byte) bool {
	const maxDigits = 19
	for len(a) > 0 && len(b) > 0 {
		digitsA := countLeading(a, digit)
		digitsB := countLeading(b, digit)
		switch {
		case digitsA > maxDigits || digitsB > maxDigits:
			return false
		case digitsA > 0 && digitsB > 0:
			a = a[digitsA:]
			b = b[digitsB:]
		case a[0] == b[0]:
			a = a[1:]
			b = b[1:]
		default:
			return false
		}
	}
	return len(a) == len(b)
}
