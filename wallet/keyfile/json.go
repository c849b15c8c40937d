package keyfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// parseJSON reads a keystore, or else every string of the document as a field:
// that covers sui.keystore, tk's key files and MemWal's credentials.
func parseJSON(content string) ([]Entry, error) {
	var document json.RawMessage
	if err := json.Unmarshal([]byte(content), &document); err != nil {
		// The decoder's own message quotes the input.
		line := 1
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line += strings.Count(strings.TrimRight(content[:syntax.Offset], "\n"), "\n")
		}
		return nil, fmt.Errorf("line %d: the JSON is broken or cut short; copy the file again", line)
	}
	var store struct {
		Address string
		Crypto  json.RawMessage
	}
	if json.Unmarshal(document, &store) == nil && store.Crypto != nil {
		e, err := parseKeystore(store.Crypto, store.Address)
		e.Name = string(Keystore)
		return []Entry{e}, err
	}
	fields, err := fieldsOf(content)
	if err != nil {
		return nil, err
	}
	if len(fields) >= phraseLengths[0] {
		if e, err := parsePhrase(content); err == nil { // an array of words
			e.Name = string(Phrase)
			return []Entry{e}, nil
		}
	}
	return parseFields(fields)
}

// fieldsOf reads JSON, or else lines.
func fieldsOf(content string) (fields []field, _ error) {
	if !jsonStart().MatchString(content) {
		return lineFields(content), nil
	}
	decoder := json.NewDecoder(strings.NewReader(content))
	decoder.UseNumber()
	if err := collect(decoder, "", "", &fields); err != nil {
		return nil, errors.New("the JSON is broken; copy the file again")
	}
	return fields, nil
}

// collect adds the strings of the decoder's next value, in their order, each
// under the name of the member that holds it.
func collect(decoder *json.Decoder, parent, name string, fields *[]field) error {
	token, err := decoder.Token()
	if err != nil {
		return err
	}
	switch token := token.(type) {
	case string:
		*fields = append(*fields, field{name: name, value: token, place: fmt.Sprintf("entry %d", len(*fields)+1), parent: parent})
	case json.Delim:
		if token == '{' {
			parent = innermost(parent, name)
		}
		for decoder.More() {
			if token == '{' {
				member, err := decoder.Token()
				if err != nil {
					return err
				}
				name, _ = member.(string)
			}
			if err := collect(decoder, parent, name, fields); err != nil {
				return err
			}
		}
		_, err = decoder.Token()
	}
	return err
}
