package leak

import "bytes"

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

func messageOf(line []byte) ([]byte, bool) {
	for {
		before, value, rest, ok := literal(line, `"`)
		if !ok {
			return nil, false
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
