package input

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns a text file as UTF-8 with LF line ends. It takes UTF-8 and
// UTF-16, each with or without a byte-order mark. Its errors call the file "it", so the
// caller must name the file.
func Decode(raw []byte) (string, error) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(guessDecoder(raw)), raw)
	isBinaryOrUTF32 := bytes.IndexByte(decoded, 0) >= 0
	if err != nil || isBinaryOrUTF32 {
		return "", errors.New("it is not UTF-8 or UTF-16 text; save it as UTF-8")
	}
	if !utf8.Valid(decoded) {
		return "", fmt.Errorf("it is not UTF-8 or UTF-16 text: line %d has an accent, a no-break space or the like in another encoding; save it as UTF-8", firstInvalidLine(decoded))
	}
	// A file that was converted twice has a second byte-order mark.
	text := strings.TrimLeft(string(decoded), "\ufeff")
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), nil
}

// guessDecoder chooses the decoder for a file without a byte-order mark. In UTF-16 every
// ASCII character has a zero byte, whose position shows the byte order.
func guessDecoder(raw []byte) transform.Transformer {
	var zerosAtEven, zerosAtOdd int
	for i, b := range raw {
		if b != 0 {
			continue
		}
		if i%2 == 0 {
			zerosAtEven++
		} else {
			zerosAtOdd++
		}
	}
	characters := len(raw) / 2
	switch {
	case zerosAtOdd > characters/2:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case zerosAtEven > characters/2:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	default:
		return transform.Nop
	}
}

// firstInvalidLine returns the number, from 1, of the first line that is not UTF-8.
func firstInvalidLine(text []byte) int {
	number := 1
	for line := range bytes.Lines(text) {
		if !utf8.Valid(line) {
			break
		}
		number++
	}
	return number
}
