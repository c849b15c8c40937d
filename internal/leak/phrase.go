package leak

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tyler-smith/go-bip39"
)

const shortestPhrase, longestPhrase = 12, 24

// packed makes a number of a word of up to eight letters, whatever its case.
func packed(word []byte) (n uint64) {
	for _, b := range word {
		n = n<<8 | uint64(b|' ')
	}
	return n
}

var wordList = sync.OnceValue(func() map[uint64]string {
	words := map[uint64]string{}
	for _, word := range bip39.GetWordList() {
		words[packed([]byte(word))] = word
	}
	return words
})

type phraseWord struct {
	text   string
	line   int
	number int // the one written before it, or 0
}

// phrases finds runs of BIP-39 words. Numbers and punctuation do not end a run.
type phrases struct {
	s *scanner
	l layer
	// all has every word; bare leaves out those that look like decoration.
	all, bare []phraseWord
}

func (p *phrases) add(row *line) {
	from, to := row.tokens[row.lead].from, row.tokens[len(row.tokens)-1-row.trail].to
	list, number := wordList(), 0
	for _, word := range row.words {
		text := row.of(word)
		if word.has&digit != 0 { // "1word"
			digits := 0
			for digits < len(text) && classes[text[digits]] == digit {
				digits++
			}
			if number = 0; digits <= 2 && digits > 0 {
				number, _ = strconv.Atoi(string(text[:digits])) // they are digits
			}
			if text = text[digits:]; len(text) == 0 {
				continue
			}
		}
		w := phraseWord{line: row.number, number: number}
		if number = 0; len(text) >= 3 && len(text) <= 8 {
			w.text = list[packed(text)]
		}
		p.take(&p.all, w)
		if word.from >= from && word.to <= to {
			p.take(&p.bare, w)
		}
	}
}

func (p *phrases) take(run *[]phraseWord, w phraseWord) {
	if w.text != "" {
		*run = append(*run, w)
		return
	}
	if len(*run) >= shortestPhrase {
		p.search(*run)
	}
	*run = (*run)[:0]
}

func (p *phrases) end() {
	p.take(&p.all, phraseWord{})
	p.take(&p.bare, phraseWord{})
}

// search tries every stretch of a run, since "seed", "phrase" and "secret" are on the
// list themselves. One stretch in 16 passes its checksum by chance.
func (p *phrases) search(run []phraseWord) {
	const fewOthers = 12
	s := p.s
	for i := 0; i < len(run) && s.ctx.Err() == nil; i++ {
		for n := shortestPhrase; n <= longestPhrase && i+n <= len(run); n += 3 {
			words := run[i : i+n]
			ownLines := (i == 0 || run[i-1].line != words[0].line) && (i+n == len(run) || run[i+n].line != words[n-1].line)
			budget, at := &s.phrases[1], p.l.at(words[0].line).ranked(Window)
			if len(run) <= longestPhrase+fewOthers || ownLines && words[0].line == words[n-1].line {
				budget, at.rank = &s.phrases[0], Faint
			}
			if *budget > s.limits.Phrases {
				s.miss(at.place(), fmt.Sprintf("the input has over %d runs of words that could be recovery phrases, and some here were not tried; give a smaller part", s.limits.Phrases))
				continue
			}
			for _, phrase := range orders(words) {
				valid, alone := bip39.IsMnemonicValid(phrase), n == len(run)
				if valid && alone {
					at.rank = Likely
				}
				// Some libraries derive keys without looking at the checksum.
				if (valid || alone) && s.report(Phrase, []byte(phrase), at) {
					*budget++
				}
			}
		}
	}
}

// orders gives the words as they come and, if they were numbered in columns, by their numbers.
func orders(words []phraseWord) []string {
	read, numbered := make([]string, len(words)), make([]string, len(words))
	for i, w := range words {
		if read[i] = w.text; w.number >= 1 && w.number <= len(words) {
			numbered[w.number-1] = w.text
		}
	}
	if slices.Contains(numbered, "") || slices.Equal(read, numbered) {
		return []string{strings.Join(read, " ")}
	}
	return []string{strings.Join(numbered, " "), strings.Join(read, " ")}
}
