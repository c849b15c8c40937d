package keyfile

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/tyler-smith/go-bip39"

	"mayfly/internal/lazy"
	"mayfly/keyring"
	"mayfly/session/provider"
)

const hardened = hdkeychain.HardenedKeyStart

var (
	phraseLengths = []int{12, 15, 18, 21, 24}
	phraseToken   = lazy.Regexp(`\pL+|\d+`)
	errPath       = errors.New("not a derivation path; write it like m/44'/60'/0'/0/0")
)

func isWord(s string) bool {
	_, ok := bip39.GetWordIndex(s)
	return ok
}

// phraseWords drops case, punctuation and numbering. When every word has its own
// number, the numbers give the order, since wallets print phrases in columns.
func phraseWords(s string) []string {
	var words []string
	var numbers []int
	for _, token := range phraseToken().FindAllString(strings.ToLower(s), -1) {
		if n, err := strconv.Atoi(token); err == nil {
			numbers = append(numbers, n)
		} else {
			words = append(words, token)
		}
	}
	if len(numbers) != len(words) {
		return words
	}
	ordered := make([]string, len(words))
	for i, n := range numbers {
		if n < 1 || n > len(words) || ordered[n-1] != "" {
			return words
		}
		ordered[n-1] = words[i]
	}
	return ordered
}

func parsePhrase(s string) (Entry, error) {
	words := phraseWords(s)
	known, unknownAt := 0, 0
	for i, word := range slices.Backward(words) {
		if isWord(word) {
			known++
		} else {
			unknownAt = i + 1
		}
	}
	phrase := strings.Join(words, " ")
	switch {
	case known < 8 || 4*known < 3*len(words):
		return Entry{}, errOther
	case unknownAt > 0:
		return Entry{}, fmt.Errorf("word %d of the recovery phrase is not in the English BIP-39 list; check its spelling", unknownAt)
	case !slices.Contains(phraseLengths, len(words)):
		return Entry{}, fmt.Errorf("the recovery phrase has %d words, not 12, 15, 18, 21 or 24", len(words))
	case !bip39.IsMnemonicValid(phrase):
		return Entry{}, errors.New("the recovery phrase fails its checksum, so a word is wrong or out of order")
	}
	return newPhrase(phrase), nil
}

func newPhrase(phrase string) Entry {
	e := newEntry(Phrase, "", phrase)
	e.seed = sync.OnceValue(func() []byte { return bip39.NewSeed(phrase, "") })
	return e
}

func derive(seed func() []byte, id provider.Identity, kinds []keyring.Kind, u Unlock) ([]keyring.Secret, error) {
	if id.PhrasePath == nil {
		return nil, nil
	}
	if u.Path == "" && u.Index >= hardened {
		return nil, fmt.Errorf("an account index is at most %d", hardened-1)
	}
	if path, err := parsePath(u.Path); err == nil {
		// On Sui the first step of a path names its curve.
		named := slices.DeleteFunc(slices.Clone(kinds), func(kind keyring.Kind) bool {
			usual, err := parsePath(id.PhrasePath(kind, 0))
			return err != nil || usual[0] != path[0]
		})
		if len(named) > 0 {
			kinds = named
		}
	}
	return readings(kinds, func(kind keyring.Kind) ([]byte, error) {
		typed := u.Path
		if typed == "" {
			typed = id.PhrasePath(kind, u.Index)
		}
		path, err := parsePath(typed)
		switch {
		case err != nil:
			return nil, err
		case kind == keyring.Ed25519:
			return slip10(seed(), path)
		}
		// Sui derives its P-256 keys on secp256k1 too.
		return bip32(seed(), path)
	})
}

// parsePath takes ', ’ or h as the mark of a hardened step. It returns at least one step.
func parsePath(typed string) ([]uint32, error) {
	typed = strings.NewReplacer("h", "'", "’", "'", " ", "").Replace(strings.ToLower(strings.TrimSpace(typed)))
	steps, ok := strings.CutPrefix(typed, "m/")
	if !ok {
		return nil, errPath
	}
	var path []uint32
	for step := range strings.SplitSeq(steps, "/") {
		digits, hard := strings.CutSuffix(step, "'")
		n, err := strconv.ParseUint(digits, 10, 31)
		if err != nil {
			return nil, errPath
		}
		if hard {
			n += hardened
		}
		path = append(path, uint32(n))
	}
	return path, nil
}

func bip32(seed []byte, path []uint32) ([]byte, error) {
	key, err := hdkeychain.NewMaster(seed, &chaincfg.MainNetParams)
	if err != nil {
		return nil, err
	}
	for _, step := range path {
		if key, err = key.Derive(step); err != nil {
			return nil, err
		}
	}
	private, err := key.ECPrivKey()
	if err != nil {
		return nil, err
	}
	return private.Serialize(), nil
}

// slip10 derives an Ed25519 seed. Each node is a key followed by a chain code.
func slip10(seed []byte, path []uint32) ([]byte, error) {
	sum := func(key, data []byte) []byte {
		mac := hmac.New(sha512.New, key)
		mac.Write(data)
		return mac.Sum(nil)
	}
	node := sum([]byte("ed25519 seed"), seed)
	for _, step := range path {
		if step < hardened {
			return nil, errors.New("every step of an Ed25519 path is hardened; write it like m/44'/784'/0'/0'/0'")
		}
		node = sum(node[keySize:], binary.BigEndian.AppendUint32(append([]byte{0}, node[:keySize]...), step))
	}
	return node[:keySize], nil
}
