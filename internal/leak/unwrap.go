package leak

import (
	"bytes"
	"mime"
	"regexp"
	"slices"
)

// messageFields hold a program's own line in JSON logs and in logfmt.
var messageFields = [][]byte{
	[]byte("log"), []byte("msg"), []byte("message"), []byte("Message"), []byte("MESSAGE"), []byte("text"), []byte("textPayload"), []byte("line"), []byte("body"),
}

// unwrap searches the messages of structured log lines as the text that they were.
func (s *scanner) unwrap(text []byte, l layer) {
	if l.unescaped == mostEscapes {
		return
	}
	var messages unescaped
	number := 0
	for line := range bytes.Lines(text) {
		if message, ok := messageOf(line); ok {
			messages.add(bytes.TrimSuffix(unslash(message, false), []byte{'\n'}), number, true)
		}
		number++
	}
	if messages.parts > 1 {
		messages.search(s, l)
	}
}

// untangle searches the lines of each container apart, where the output of several is mixed.
func (s *scanner) untangle(text []byte, l layer) {
	const mostSpeakers = 64
	if l.unescaped == mostEscapes {
		return
	}
	var names [][]byte
	var speakers []unescaped
	number := -1
	for line := range bytes.Lines(text) {
		number++
		name, said := speakerOf(line)
		if name == nil {
			continue
		}
		at := slices.IndexFunc(names, func(other []byte) bool { return bytes.Equal(name, other) })
		if at < 0 && len(names) == mostSpeakers {
			return // it is a table
		} else if at < 0 {
			at, names, speakers = len(names), append(names, name), append(speakers, unescaped{})
		}
		speakers[at].add(bytes.TrimSuffix(said, []byte{'\n'}), number, true)
	}
	for i := 0; i < len(speakers) && len(speakers) > 1; i++ {
		speakers[i].search(s, l)
	}
}

// speakerOf cuts the name off "web-1  | text", as Compose writes it, and "[pod/web] text", as kubectl does.
func speakerOf(line []byte) (name, said []byte) {
	name, said, _ = bytes.Cut(line, []byte{' '})
	if bytes.HasPrefix(name, []byte("[pod/")) {
		return name, said
	}
	if said, ok := bytes.CutPrefix(bytes.TrimLeft(said, " "), []byte("| ")); ok && len(name) > 0 && classes[name[0]]&lower != 0 {
		return name, said
	}
	return nil, nil
}

// sides searches the old and the new text of a word diff, which has [-old-]{+new+}.
func (s *scanner) sides(text []byte, l layer) {
	if l.unescaped == mostEscapes || !bytes.Contains(text, []byte("@@ -")) {
		return
	}
	marks := [2][2]string{{"[-", "-]"}, {"{+", "+}"}}
	for i, kept := range marks {
		var side []byte
		dropped := marks[1-i]
		for line := range bytes.Lines(text) {
			side = append(side, unmarked(unmarked(line, dropped, false), kept, true)...)
		}
		if len(side) < len(text) {
			s.content(side, unescapedLayer(l, l.lineOf))
		}
	}
}

// unmarked drops each pair of marks, with or without what is between them.
func unmarked(line []byte, marks [2]string, keep bool) (out []byte) {
	for {
		before, rest, _ := bytes.Cut(line, []byte(marks[0]))
		inside, after, closed := bytes.Cut(rest, []byte(marks[1]))
		if !closed {
			return append(out, line...)
		}
		if out, line = append(out, before...), after; keep {
			out = append(out, inside...)
		}
	}
}

var encodedWord = regexp.MustCompile(`=\?[\w-]+(\?[qQbB]\?[^?\s]*\?=)`)

// headers searches the encoded words of a mail's header, which are cut anywhere to fold it.
func (s *scanner) headers(text []byte, l layer) {
	if l.unescaped == mostEscapes || !bytes.Contains(text, []byte("?=")) {
		return
	}
	var header unescaped
	number := 0
	for line := range bytes.Lines(text) {
		words := encodedWord.FindAllSubmatch(line, -1)
		if len(words) == 0 {
			header.search(s, l)
		}
		for _, word := range words {
			// Whatever the character set, a key is in its ASCII.
			if plain, err := new(mime.WordDecoder).Decode("=?utf-8" + string(word[1])); err == nil {
				header.add([]byte(plain), number, false)
			}
		}
		number++
	}
	header.search(s, l)
}

// unfold searches lists and escapes that a terminal cut at its width, in the middle of a number.
func (s *scanner) unfold(text []byte, l layer) {
	const narrowest, leastItems = 40, 4
	if l.unescaped == mostEscapes {
		return
	}
	var joined unescaped
	number, width := 0, 0
	end := func() {
		if joined.parts > 1 {
			joined.search(s, l)
		}
		joined.reset()
	}
	for line := range bytes.Lines(text) {
		line = bytes.TrimSuffix(line, []byte{'\n'})
		if joined.parts > 0 && len(line) <= width {
			joined.add(line, number, false)
		}
		if len(line) != width || joined.parts == 0 || len(joined.data) > 16*width {
			if end(); len(line) >= narrowest && isRow(line, leastItems) {
				joined.add(line, number, false)
			}
		}
		number, width = number+1, len(line)
	}
	end()
}

// isRow reports whether a line ends amid numbers or escapes, of which it has at least so many.
func isRow(line []byte, least int) bool {
	tail := line[len(line)-5*least:]
	numbers := len(bytes.Trim(tail, "0123456789abcdefx, -")) == 0 && bytes.Count(tail, []byte{' '})+bytes.Count(tail, []byte{','}) >= least
	return numbers || bytes.Count(tail, []byte(`\x`)) >= least/2
}

func messageOf(line []byte) ([]byte, bool) {
	for first := true; ; first = false {
		before, value, rest, ok := literal(line, `"`)
		if !ok {
			return nil, false
		}
		if first && len(bytes.TrimSpace(before)) == 0 && len(bytes.Trim(rest, " +,;)\n")) == 0 {
			return value, true // a line of text in source code
		}
		line = rest
		name, logfmt := bytes.CutSuffix(before, []byte{'='})
		if logfmt {
			name = name[bytes.LastIndexByte(name, ' ')+1:]
		} else if name = value; !bytes.HasPrefix(rest, []byte(`:"`)) && !bytes.HasPrefix(rest, []byte(`: "`)) {
			continue
		}
		for _, field := range messageFields {
			if !bytes.Equal(name, field) {
				continue
			}
			if !logfmt {
				_, value, _, ok = literal(rest, `"`)
			}
			return value, ok
		}
	}
}

// literal cuts a line around its first string in one of the quotes.
func literal(line []byte, quotes string) (before, inside, after []byte, ok bool) {
	from := bytes.IndexAny(line, quotes)
	for to := from + 1; from >= 0 && to < len(line); to++ {
		switch line[to] {
		case '\\':
			to++
		case line[from]:
			return line[:from], line[from+1 : to], line[to+1:], true
		}
	}
	return nil, nil, nil, false
}
