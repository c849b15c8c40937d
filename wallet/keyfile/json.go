package keyfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"mayfly/internal/lazy"
)

// jsonStart does not match "[name]", which begins an INI or TOML file.
var jsonStart = lazy.Regexp(`^\s*(\{|\[\s*["{\]])`)

func looksLikeJSON(content string) bool { return jsonStart().MatchString(content) }

// parseJSON reads a keystore, or a phrase as an array of words. In any other document it
// takes every string as a field, which covers sui.keystore, tk's key files and MemWal's
// credentials.
func parseJSON(content string) ([]Entry, error) {
	var document json.RawMessage
	if err := json.Unmarshal([]byte(content), &document); err != nil {
		return nil, brokenJSONError(content, err)
	}

	var keystore struct {
		Address string
		Crypto  json.RawMessage
	}
	if json.Unmarshal(document, &keystore) == nil && keystore.Crypto != nil {
		entry, err := parseKeystore(keystore.Crypto, keystore.Address)
		if err != nil {
			return nil, err
		}
		entry.Name = string(Keystore)
		return []Entry{entry}, nil
	}

	fields, err := jsonFields(content)
	if err != nil {
		return nil, err
	}
	if len(fields) >= minPhraseWords {
		if entry, err := parsePhrase(content); err == nil {
			entry.Name = string(Phrase)
			return []Entry{entry}, nil
		}
	}
	return parseFields(fields)
}

// brokenJSONError replaces the decoder's own error, which quotes the input.
func brokenJSONError(content string, err error) error {
	line := 1
	if syntaxErr, ok := errors.AsType[*json.SyntaxError](err); ok {
		before := strings.TrimRight(content[:syntaxErr.Offset], "\n")
		line += strings.Count(before, "\n")
	}
	return fmt.Errorf("line %d: the JSON is broken or cut short; copy the file again", line)
}

// jsonFields returns every string value of a document, in order, each under the name of
// the member that holds it.
func jsonFields(content string) ([]field, error) {
	walker := jsonWalker{decoder: json.NewDecoder(strings.NewReader(content))}
	walker.decoder.UseNumber() // A number too large for a float64 is then no error.
	if err := walker.readValue("", ""); err != nil {
		return nil, errors.New("the JSON is broken; copy the file again")
	}
	return walker.fields, nil
}

// jsonWalker reads tokens, because decoding into a map would lose the members' order.
type jsonWalker struct {
	decoder *json.Decoder
	fields  []field
}

// readValue collects the strings in the next value.
func (w *jsonWalker) readValue(parent, name string) error {
	token, err := w.decoder.Token()
	if err != nil {
		return err
	}
	switch token {
	case json.Delim('{'):
		return w.readObject(parentWithin(parent, name))
	case json.Delim('['):
		return w.readArray(parent, name)
	}
	if value, isString := token.(string); isString {
		position := fmt.Sprintf("entry %d", len(w.fields)+1)
		w.fields = append(w.fields, field{name: name, value: value, parent: parent, position: position})
	}
	return nil
}

// readObject reads an object's members and its closing brace.
func (w *jsonWalker) readObject(parent string) error {
	for w.decoder.More() {
		token, err := w.decoder.Token()
		if err != nil {
			return err
		}
		name, _ := token.(string) // The decoder accepts no other kind of name.
		if err := w.readValue(parent, name); err != nil {
			return err
		}
	}
	_, err := w.decoder.Token()
	return err
}

// readArray reads an array's items, which all take its name, and its closing bracket.
func (w *jsonWalker) readArray(parent, name string) error {
	for w.decoder.More() {
		if err := w.readValue(parent, name); err != nil {
			return err
		}
	}
	_, err := w.decoder.Token()
	return err
}
