package leak

import (
	"bytes"
	"slices"
)

// searchLogMessages searches the messages of a structured log as the text that the program
// printed, so that a value over several messages is whole again.
func (s *scanner) searchLogMessages(text []byte, l layer) {
	var messages derivedText
	for number, line := range numberedLines(text) {
		if message, ok := messageOf(line); ok {
			messages.addLine(trimNewline(decodeBackslashes(message, asUTF8)), number)
		}
	}
	s.flushIfJoined(&messages, l)
}

// messageOf returns the message, still escaped, of a line of JSON or logfmt. A line of
// source code that is only a string literal counts as a message too.
func messageOf(line []byte) ([]byte, bool) {
	literal, found := firstLiteral(line, `"`)
	if found && literal.fillsLine() {
		return literal.contents, true
	}
	for found {
		next, hasNext := firstLiteral(literal.after, `"`)
		if field, isLogfmt := literal.logfmtField(); isLogfmt {
			if isMessageField(field) {
				return literal.contents, true
			}
		} else if literal.isJSONKeyOfString() && isMessageField(literal.contents) {
			return next.contents, hasNext
		}
		literal = next
		found = hasNext
	}
	return nil, false
}

// fillsLine reports whether the line has only the literal, and what joins or ends it in source code.
func (lit stringLiteral) fillsLine() bool {
	return len(bytes.TrimSpace(lit.before)) == 0 && consistsOf(lit.after, " +,;)")
}

// logfmtField returns the name in `name="contents"`.
func (lit stringLiteral) logfmtField() ([]byte, bool) {
	before, isAssigned := bytes.CutSuffix(lit.before, []byte("="))
	if !isAssigned {
		return nil, false
	}
	return before[bytes.LastIndexByte(before, ' ')+1:], true
}

// isJSONKeyOfString reports whether a colon and another string follow the literal.
func (lit stringLiteral) isJSONKeyOfString() bool {
	return hasPrefix(lit.after, `:"`) || hasPrefix(lit.after, `: "`)
}

// isMessageField reports whether a field of a structured log holds the program's own line.
func isMessageField(name []byte) bool {
	switch string(name) {
	case "log", "msg", "message", "Message", "MESSAGE", "text", "textPayload", "line", "body":
		return true
	}
	return false
}

// containerLog is the output of one container.
type containerLog struct {
	name   []byte
	output derivedText
}

// searchContainerLogs searches the lines of each container separately, where the output
// of several is interleaved.
func (s *scanner) searchContainerLogs(text []byte, l layer) {
	const maxContainers = 64
	var logs []containerLog
	for number, line := range numberedLines(text) {
		name, output, ok := cutContainerName(line)
		if !ok {
			continue
		}
		i := slices.IndexFunc(logs, func(log containerLog) bool { return bytes.Equal(log.name, name) })
		if i < 0 {
			if len(logs) == maxContainers {
				return // So many names are the first column of a table.
			}
			i = len(logs)
			logs = append(logs, containerLog{name: name})
		}
		logs[i].output.addLine(output, number)
	}
	if len(logs) < 2 {
		return
	}
	for i := range logs {
		s.flushDerived(&logs[i].output, l)
	}
}

// cutContainerName splits "web-1  | output", as Docker Compose writes it, and
// "[pod/web] output", as kubectl does.
func cutContainerName(line []byte) (name, output []byte, ok bool) {
	name, rest, _ := bytes.Cut(line, []byte(" "))
	if hasPrefix(name, "[pod/") {
		return name, rest, true
	}
	output, hasBar := bytes.CutPrefix(bytes.TrimLeft(rest, " "), []byte("| "))
	startsInLowerCase := len(name) > 0 && classOf[name[0]].has(lower)
	return name, output, hasBar && startsInLowerCase
}
