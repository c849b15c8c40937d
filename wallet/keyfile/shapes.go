package keyfile

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/tyler-smith/go-bip39"

	"mayfly/keyring"
)

// maxNesting is how many layers of base64 or escapes are undone, as in a
// Kubernetes secret that holds a JSON string.
const maxNesting = 2

// lineBreak is where a mail program, a terminal or a shell script wraps a key.
const lineBreak = `(?: *\\?\n[ >]*)`

var (
	hexRun       = regexp.MustCompile(`[0-9a-fA-F]+(?:` + lineBreak + `[0-9a-fA-F]+)*`)
	hexPiece     = regexp.MustCompile(`[0-9a-fA-F]+`)
	suiRun       = regexp.MustCompile(`(?i)suiprivkey1((?:` + lineBreak + `?[02-9ac-hj-np-z]){53})`)
	base64Run    = regexp.MustCompile(`[A-Za-z0-9+/]{43,}`)
	base64URLRun = regexp.MustCompile(`[\w-]{43,}`)
	base64Lines  = regexp.MustCompile(`(?:[A-Za-z0-9+/]{60,}\n *)+[A-Za-z0-9+/]+`)
	base64Plain  = strings.NewReplacer("-", "+", "_", "/")
	byteList     = regexp.MustCompile(`(?:(?:0x[0-9a-fA-F]{1,2}|\d{1,3})\s*,\s*){31,}(?:0x[0-9a-fA-F]{1,2}|\d{1,3})`)
	wordRun      = regexp.MustCompile(`[A-Za-z]+`)
	cryptoKey    = regexp.MustCompile(`(?i)"crypto"\s*:\s*(\{(?:[^{}]|\{[^{}]*\})*\})`)
	escape       = regexp.MustCompile(`\\+(?:[nrt"/]|u00[0-7][0-9a-fA-F]|x[0-7][0-9a-fA-F])|%[0-7][0-9a-fA-F]|` + colour.String())
)

func findAll(content string, nesting int) []find {
	finds, content := findKeystores(content)
	finds = slices.Concat(finds, findHex(content, nesting), findSui(content), findBytes(content), findPhrases(content), findBase64(content, nesting))
	at := 0
	for line := range strings.Lines(content) {
		if escape.MatchString(line) {
			finds = append(finds, within(at, escape.ReplaceAllStringFunc(line, unescape), nesting)...)
		}
		at += len(line)
	}
	return finds
}

// within searches text that was decoded from the content at an offset.
func within(at int, decoded string, nesting int) []find {
	if nesting == 0 || !mostlyText(decoded) {
		return nil
	}
	finds := findAll(decoded, nesting-1)
	for i := range finds {
		finds[i].at = at
	}
	return finds
}

// mostlyText allows for what was decoded along with the text, from a neighbouring line.
func mostlyText(s string) bool {
	printable := 0
	for _, b := range []byte(s) {
		if b >= ' ' && b <= '~' || b == '\n' {
			printable++
		}
	}
	return 2*printable > len(s)
}

func unescape(s string) string {
	switch last := s[len(s)-1]; {
	case s[0] == '\x1b':
		return ""
	case last == '"' || last == '/':
		return string(last)
	case last == 'n' || last == 'r' || last == 't':
		return "\n"
	}
	raw, _ := hex.DecodeString(s[len(s)-2:])
	return string(raw)
}

// certain leaves the curve open, since the same bytes may be in use on any.
func certain(at int, key []byte) find { return find{Entry: newEntry(Key, "", string(key)), at: at} }

func guess(at int, key []byte, whole bool) find {
	f := certain(at, key)
	f.Doubtful, f.whole = true, whole
	return f
}

// findKeystores also blanks what it finds, whose hex is not a key.
func findKeystores(content string) (finds []find, rest string) {
	blanked := []byte(content)
	for _, m := range cryptoKey.FindAllStringSubmatchIndex(content, -1) {
		section := blanked[m[2]:m[3]]
		if e, err := parseKeystore(section, ""); err == nil {
			finds = append(finds, find{Entry: e, at: m[0]})
			for _, value := range cipherValue.FindAllSubmatchIndex(section, -1) {
				copy(section[value[2]:value[3]], bytes.Repeat([]byte{' '}, value[3]-value[2]))
			}
		} else if bytes.Contains(section, []byte(`"ciphertext"`)) {
			// Someone else may get it open, so the user must hear that we could not.
			finds = append(finds, find{Entry: newEntry(Keystore, keyring.Secp256k1, ""), at: m[0]})
		}
	}
	return finds, string(blanked)
}

var cipherValue = regexp.MustCompile(`"(?:ciphertext|mac|salt)"\s*:\s*"(\w+)"`)

func findHex(content string, nesting int) (finds []find) {
	const digits = 2 * keySize
	add := func(at int, s string, whole bool) {
		raw, _ := hex.DecodeString(strings.Repeat("0", digits-len(s)) + s)
		finds = append(finds, guess(at, raw, whole))
	}
	for _, run := range hexRun.FindAllStringIndex(content, -1) {
		if run[1]-run[0] < digits-3 {
			continue
		}
		pieces := hexPiece.FindAllStringIndex(content[run[0]:run[1]], -1)
		for i, piece := range pieces {
			at, s := run[0]+piece[0], content[run[0]+piece[0]:run[0]+piece[1]]
			switch {
			case len(s) > digits: // a key that touches other digits, or its public half
				add(at, s[:digits], false)
				add(at, s[len(s)-digits:], false)
				raw, _ := hex.DecodeString(s) // DER, or the JSON that Lotus exports
				finds = append(append(finds, findRaw(at, raw)...), within(at, string(raw), nesting)...)
			case len(s) >= digits-3: // some tools drop leading zeros
				add(at, s, len(s) == digits)
			}
			if len(s) >= digits {
				continue
			}
			for _, next := range pieces[i+1:] {
				if s += content[run[0]+next[0] : run[0]+next[1]]; len(s) >= digits {
					break
				}
			}
			if len(s) == digits {
				add(at, s, true)
			}
		}
	}
	return finds
}

// findSui ignores the checksum, without which a key is no less leaked.
func findSui(content string) (finds []find) {
	const alphabet = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
	for _, m := range suiRun.FindAllStringSubmatchIndex(content, -1) {
		var groups []byte
		for _, r := range strings.ToLower(content[m[2]:m[3]]) {
			if i := strings.IndexRune(alphabet, r); i >= 0 {
				groups = append(groups, byte(i))
			}
		}
		if raw, err := bech32.ConvertBits(groups, 5, 8, true); err == nil && len(raw) > keySize {
			finds = append(finds, certain(m[0], raw[1:1+keySize]))
		}
	}
	return finds
}

func findBase64(content string, nesting int) (finds []find) {
	add := func(at int, encoded string) {
		// On an error this still gives all but the end.
		raw, _ := base64.RawStdEncoding.DecodeString(base64Plain.Replace(encoded))
		finds = append(append(finds, findRaw(at, raw)...), within(at, string(raw), nesting)...)
	}
	for _, run := range []*regexp.Regexp{base64Run, base64URLRun} {
		for _, m := range run.FindAllStringIndex(content, -1) {
			add(m[0], content[m[0]:m[1]])
		}
	}
	// A wrapped block is lines of one width and a last one. Where the width
	// changes another block starts, as the line before may be something else.
	for _, m := range base64Lines.FindAllStringIndex(content, -1) {
		for lines := strings.Fields(content[m[0]:m[1]]); len(lines) > 1; {
			last := 1
			for last < len(lines)-1 && len(lines[last]) == len(lines[0]) {
				last++
			}
			add(m[0], strings.Join(lines[:last+1], ""))
			lines = lines[last:]
		}
	}
	return finds
}

// derKey comes before the key in SEC 1 (version 1, 32 bytes) and in PKCS #8 for Ed25519.
var derKey = [][]byte{{2, 1, 1, 4, keySize}, {4, keySize + 2, 4, keySize}}

// findRaw reads bytes as a key, Sui's flag and key, an Ed25519 pair, or DER.
func findRaw(at int, raw []byte) []find {
	switch {
	case len(raw) == keySize, len(raw) == 1+keySize && int(raw[0]) < len(curves):
		return []find{guess(at, raw[len(raw)-keySize:], true)}
	case isEd25519Pair(raw):
		return []find{certain(at, raw[:keySize])}
	}
	for _, mark := range derKey {
		if _, key, ok := bytes.Cut(raw, mark); ok && len(key) >= keySize {
			return []find{certain(at, key[:keySize])}
		}
	}
	return nil
}

// findBytes reads a key as a program prints an array.
func findBytes(content string) (finds []find) {
	for _, m := range byteList.FindAllStringIndex(content, -1) {
		var raw []byte
		for item := range strings.SplitSeq(content[m[0]:m[1]], ",") {
			if n, err := strconv.ParseUint(strings.TrimSpace(item), 0, 8); err == nil {
				raw = append(raw, byte(n))
			}
		}
		finds = append(finds, findRaw(m[0], raw)...)
	}
	return finds
}

// findPhrases tries every stretch of listed words, since "seed", "phrase" and
// "secret" are on the list themselves. One stretch in 16 passes by chance.
func findPhrases(content string) (finds []find) {
	var words []string
	var starts []int
	flush := func(end int) {
		if len(words) >= phraseLengths[0] {
			finds = append(finds, phrasesIn(words, starts, content[:end])...)
		}
		words, starts = words[:0], starts[:0]
	}
	for _, m := range wordRun.FindAllStringIndex(content, -1) {
		if word := strings.ToLower(content[m[0]:m[1]]); isWord(word) {
			words, starts = append(words, word), append(starts, m[0])
		} else {
			flush(m[0])
		}
	}
	flush(len(content))
	return finds
}

var firstNumber = regexp.MustCompile(`1\W{0,8}$`)

func phrasesIn(words []string, starts []int, content string) (finds []find) {
	for i, at := range starts {
		numbered := firstNumber.MatchString(content[max(0, at-9):at])
		for _, n := range phraseLengths {
			if i+n > len(words) {
				break
			}
			orders := []string{strings.Join(words[i:i+n], " ")}
			if numbered { // perhaps in columns
				last := i + n - 1
				orders = append(orders, strings.Join(phraseWords("1 "+content[at:starts[last]+len(words[last])]), " "))
			}
			for _, phrase := range orders {
				// Some libraries derive keys without looking at the checksum.
				if valid, alone := bip39.IsMnemonicValid(phrase), n == len(words); valid || alone {
					e := newPhrase(phrase)
					e.Doubtful = !valid || !alone
					finds = append(finds, find{Entry: e, at: at})
				}
			}
		}
	}
	return finds
}
