package leak

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tyler-smith/go-bip39"
)

// A BIP-39 phrase has 12, 15, 18, 21 or 24 words, each of three to eight letters.
const (
	minPhraseWords  = 12
	maxPhraseWords  = 24
	phraseWordsStep = 3
	minWordSize     = 3
	maxWordSize     = 8
)

// wordID packs a word of up to eight letters into a number, ignoring case. Every word of
// the input is looked up, and this needs no lower-case copy of it.
func wordID(word []byte) uint64 {
	var id uint64
	for _, b := range word {
		id = id<<8 | uint64(toLower(b))
	}
	return id
}

// bip39Words returns the English word list, by wordID.
var bip39Words = sync.OnceValue(func() map[uint64]string {
	words := map[uint64]string{}
	for _, word := range bip39.GetWordList() {
		words[wordID([]byte(word))] = word
	}
	return words
})

// phraseWord is a word of the BIP-39 list, as it was found.
type phraseWord struct {
	text string
	line int
	// position is the number that was written before it, as in "7. pudding", or 0.
	position int
}

// phraseDecoder finds runs of BIP-39 words. Numbers and punctuation do not end a run.
type phraseDecoder struct {
	scanner *scanner
	layer   layer

	// Two runs are followed, because what looks like decoration may or may not be.
	runOfAllWords []phraseWord
	runOfContent  []phraseWord
}

func (d *phraseDecoder) addLine(ln *line) {
	contentStart := ln.firstContent().start
	contentEnd := ln.lastContent().end
	list := bip39Words()
	position := 0
	for _, word := range ln.words {
		text := ln.textOf(word)
		if word.classes.has(digit) {
			position, text = cutPosition(text)
			if len(text) == 0 {
				continue
			}
		}
		found := phraseWord{line: ln.number, position: position}
		position = 0
		onList := false
		if len(text) >= minWordSize && len(text) <= maxWordSize {
			found.text, onList = list[wordID(text)]
		}

		isContent := word.start >= contentStart && word.end <= contentEnd
		if onList {
			d.extendRuns(found, isContent)
		} else {
			d.endRuns(isContent)
		}
	}
}

// cutPosition splits "7pudding" or "7" into the number and the rest. A number of more than
// two digits is no position in a phrase, and gives 0.
func cutPosition(word []byte) (position int, rest []byte) {
	digits := countLeading(word, digit)
	if digits > 2 {
		return 0, word[digits:]
	}
	return decimalValue(word[:digits]), word[digits:]
}

// extendRuns adds a word of the list to the runs that it belongs to.
func (d *phraseDecoder) extendRuns(word phraseWord, isContent bool) {
	d.runOfAllWords = append(d.runOfAllWords, word)
	if isContent {
		d.runOfContent = append(d.runOfContent, word)
	}
}

// endRuns searches the runs that a word outside the list ends.
func (d *phraseDecoder) endRuns(isContent bool) {
	d.searchRun(d.runOfAllWords)
	d.runOfAllWords = d.runOfAllWords[:0]
	if isContent {
		d.searchRun(d.runOfContent)
		d.runOfContent = d.runOfContent[:0]
	}
}

// flush searches both runs at the end of the text.
func (d *phraseDecoder) flush() { d.endRuns(true) }

// searchRun tries every part of a run that has a phrase's length, because the words around
// a phrase, such as "seed", "phrase" and "secret", are often on the list themselves.
func (d *phraseDecoder) searchRun(run []phraseWord) {
	for start := 0; start+minPhraseWords <= len(run) && !d.scanner.stopped(); start++ {
		for size := minPhraseWords; size <= maxPhraseWords && start+size <= len(run); size += phraseWordsStep {
			d.tryPhrase(run, start, start+size)
		}
	}
}

// tryPhrase reports run[start:end] if its checksum is right, or if it is the whole run.
// Up to one in 16 passes the checksum by chance, so a long run can reach Limits.Phrases.
func (d *phraseDecoder) tryPhrase(run []phraseWord, start, end int) {
	s := d.scanner
	words := run[start:end]
	at := d.layer.at(words[0].line).withRank(Window)
	reported := &s.embeddedPhrases
	if standsAlone(run, start, end) {
		at.rank = Unlikely
		reported = &s.standalonePhrases
	}
	if *reported > s.limits.Phrases {
		const why = "the input has over %d possible recovery phrases, and some in this file were not tried; split the input, and search each part"
		s.addGap(at.place(), fmt.Sprintf(why, s.limits.Phrases))
		return
	}

	isWholeRun := len(words) == len(run)
	for _, phrase := range wordOrders(words) {
		isValid := bip39.IsMnemonicValid(phrase)
		if isValid && isWholeRun {
			at.rank = Likely
		}
		// A whole run counts even if it is invalid, since some libraries ignore the checksum.
		if !isValid && !isWholeRun {
			continue
		}
		if isNew := s.report(Phrase, []byte(phrase), at); isNew {
			*reported++
		}
	}
}

// standsAlone reports whether run[start:end] has few other words of the list around it,
// or has one line to itself.
func standsAlone(run []phraseWord, start, end int) bool {
	const fewOtherWords = 12
	if len(run) <= maxPhraseWords+fewOtherWords {
		return true
	}
	line := run[start].line
	startsLine := start == 0 || run[start-1].line != line
	endsLine := end == len(run) || run[end].line != line
	return startsLine && endsLine && run[end-1].line == line
}

// wordOrders returns the phrase as it was read. If its words were numbered in another
// order, as they are in columns, that order comes first.
func wordOrders(words []phraseWord) []string {
	asRead := make([]string, len(words))
	asNumbered := make([]string, len(words))
	for i, word := range words {
		asRead[i] = word.text
		if word.position >= 1 && word.position <= len(words) {
			asNumbered[word.position-1] = word.text
		}
	}
	if slices.Contains(asNumbered, "") || slices.Equal(asRead, asNumbered) {
		return []string{strings.Join(asRead, " ")}
	}
	return []string{strings.Join(asNumbered, " "), strings.Join(asRead, " ")}
}
