package keyfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tyler-smith/go-bip39"

	"mayfly/internal/lazy"
)

const minPhraseWords = 12

var (
	phraseLengths = []int{minPhraseWords, 15, 18, 21, 24}
	wordOrNumber  = lazy.Regexp(`\pL+|\d+`)
)

func isBIP39Word(word string) bool {
	_, found := bip39.GetWordIndex(word)
	return found
}

// parsePhrase reads a BIP-39 recovery phrase. It returns errNotKey for text that does not
// resemble one, and another error for a phrase that is damaged.
func parsePhrase(text string) (Entry, error) {
	words := phraseWords(text)
	if !resemblesPhrase(words) {
		return Entry{}, errNotKey
	}
	for i, word := range words {
		if !isBIP39Word(word) {
			return Entry{}, fmt.Errorf("word %d of the recovery phrase is not in the English BIP-39 list; check its spelling", i+1)
		}
	}
	if !slices.Contains(phraseLengths, len(words)) {
		return Entry{}, fmt.Errorf("the recovery phrase has %d words, not 12, 15, 18, 21 or 24", len(words))
	}
	phrase := strings.Join(words, " ")
	if !bip39.IsMnemonicValid(phrase) {
		return Entry{}, errors.New("the recovery phrase fails its checksum, so a word is wrong or out of order")
	}
	return newPhraseEntry(phrase), nil
}

func isValidPhrase(text string) bool {
	_, err := parsePhrase(text)
	return err == nil
}

// resemblesPhrase reports whether at least eight of the words, and three quarters of them,
// are in the BIP-39 list.
func resemblesPhrase(words []string) bool {
	listed := 0
	for _, word := range words {
		if isBIP39Word(word) {
			listed++
		}
	}
	return listed >= 8 && 4*listed >= 3*len(words)
}

// phraseWords drops case, punctuation and numbering. If every word has its own number,
// the numbers give the order, since wallets print phrases in columns.
func phraseWords(text string) []string {
	var words []string
	var numbers []int
	for _, token := range wordOrNumber().FindAllString(strings.ToLower(text), -1) {
		if number, err := strconv.Atoi(token); err == nil {
			numbers = append(numbers, number)
		} else {
			words = append(words, token)
		}
	}
	if len(numbers) != len(words) {
		return words
	}
	ordered := make([]string, len(words))
	for i, number := range numbers {
		if number < 1 || number > len(words) || ordered[number-1] != "" {
			return words
		}
		ordered[number-1] = words[i]
	}
	return ordered
}

func newPhraseEntry(phrase string) Entry {
	entry := newEntry(Phrase, "", phrase)
	entry.seed = sync.OnceValue(func() []byte { return bip39.NewSeed(phrase, "") })
	return entry
}
