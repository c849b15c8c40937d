package leak

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"html"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/base58"
	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/text/encoding/unicode"
)

// The throwaway key in testdata.
const keyHex = "8734924a9a7f6624751ef988110e92af98772c07f5195d0cc4b59ba3e658b86a"

var key = string(must(hex.DecodeString(keyHex)))

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type result struct {
	finds []Find
	gaps  []Gap
}

func searchAll(t testing.TB, limits Limits, sources ...Source) (r result) {
	r.gaps = Search(t.Context(), sources, limits, func(f Find) { r.finds = append(r.finds, f) })
	return r
}

func search(t testing.TB, content string) result {
	return searchAll(t, DefaultLimits, Source{Name: "in", Stream: strings.NewReader(content)})
}

// best returns the best ranked find of a key or phrase.
func (r result) best(material string) (best Find, ok bool) {
	for _, f := range r.finds {
		if f.Material() == material && (!ok || f.Rank < best.Rank) {
			best, ok = f, true
		}
	}
	return best, ok
}

func (r result) has(material string) bool {
	_, ok := r.best(material)
	return ok
}

// eachLine returns a function that rewrites every line of a text. Lines count from 0.
func eachLine(format func(n int, line string) string) func(string) string {
	return func(s string) (out string) {
		for n, line := range strings.Split(strings.TrimSuffix(s, "\n"), "\n") {
			out += format(n, line) + "\n"
		}
		return out
	}
}

func prefixed(prefix string) func(string) string {
	return eachLine(func(_ int, line string) string { return prefix + line })
}

// decorations are the ways in which loggers, diffs and other tools wrap a program's output.
var decorations = map[string]func(string) string{
	"none":    func(s string) string { return s },
	"added":   prefixed("+"),
	"removed": prefixed("-"),
	"mail":    prefixed("> > "),
	"comment": prefixed(" * "),
	"compose": prefixed("\x1b[36mbot-1  |\x1b[0m "),
	"CI":      eachLine(func(n int, s string) string { return fmt.Sprintf("2026-01-01T00:00:%02d.%07dZ %s", n/9, n*7919, s) }),
	"clock":   eachLine(func(n int, s string) string { return fmt.Sprintf("12:00:%02d %s", 8+n, s) }),
	"syslog":  eachLine(func(n int, s string) string { return fmt.Sprintf("Jan  9 10:11:%02d host app[77]: %s", n, s) }),
	"cat -n":  eachLine(func(n int, s string) string { return fmt.Sprintf("%6d\t%s", 98+n, s) }),
	"grep -n": eachLine(func(n int, s string) string { return fmt.Sprintf("src/app.log:%d:%s", 8+n, s) }),
	"box":     eachLine(func(_ int, s string) string { return fmt.Sprintf("│ %-90s │", s) }),
	"docker": eachLine(func(n int, s string) string {
		return fmt.Sprintf(`{"log":%s,"stream":"stdout","time":"2026-01-01T00:00:00.%dZ"}`, must(json.Marshal(s+"\n")), n*7919)
	}),
	"JSON lines": eachLine(func(n int, s string) string {
		return fmt.Sprintf(`{"time":%d,"level":"info","msg":%s,"pid":7}`, 1767225600000+n, must(json.Marshal(s)))
	}),
	"logger": eachLine(func(n int, s string) string {
		return fmt.Sprintf("2026-01-01 10:00:00,%03d %s [main] app.keys - %s", 7*n, []string{"INFO", "DEBUG"}[n%2], s)
	}),
	"two programs": eachLine(func(n int, s string) string {
		return fmt.Sprintf("bot-1 | %s\ndb-1  | checkpoint %d is complete", s, n)
	}),
	"HTML":        eachLine(func(_ int, s string) string { return "<div><span>" + html.EscapeString(s) + "</span></div>" }),
	"source":      eachLine(func(_ int, s string) string { return fmt.Sprintf("    %q +", s+"\n") }),
	"diff in CI":  func(s string) string { return prefixed("[build 4/7] 0.412 ")(prefixed("+")(s)) },
	"spaced out":  eachLine(func(_ int, s string) string { return s + "\r\n\r" }),
	"JSON string": func(s string) string { return `{"body":` + string(must(json.Marshal(s))) + "}" },
	"base64":      func(s string) string { return "data: " + base64.StdEncoding.EncodeToString([]byte(s)) },
	"UTF-16": func(s string) string {
		return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s))
	},
}

// wantFoundUnderEachDecoration checks that material is found in content, with no gaps.
func wantFoundUnderEachDecoration(t *testing.T, name, content, material string) {
	t.Helper()
	var missed []string
	for decoration, decorate := range decorations {
		if decoration == "UTF-16" && strings.ContainsFunc(content, func(r rune) bool { return r > '~' }) {
			continue // Only the ASCII in UTF-16 is read.
		}
		if r := search(t, decorate("starting up\n"+content+"done in 12 ms\n")); !r.has(material) || len(r.gaps) > 0 {
			missed = append(missed, decoration+fmt.Sprint(r.gaps))
		}
	}
	slices.Sort(missed)
	if len(missed) > 0 {
		t.Errorf("%s is missed under %s", name, strings.Join(missed, ", "))
	}
}

func TestFindsWhatToolsPrintUnderAnyDecoration(t *testing.T) {
	for _, f := range must(txtar.ParseFile("testdata/printed.txtar")).Files {
		wantFoundUnderEachDecoration(t, f.Name, string(f.Data), key)
	}
}

func TestFindsTheKeyInEachFile(t *testing.T) {
	for _, path := range must(filepath.Glob("testdata/files/*")) {
		if r := searchAll(t, DefaultLimits, Source{Name: path}); !r.has(key) || len(r.gaps) > 0 {
			t.Errorf("%s: found %v, gaps %v", path, r.has(key), r.gaps)
		}
	}
}

func randomBytes(random *rand.Rand, n int) []byte {
	raw := make([]byte, n)
	for i := range raw {
		raw[i] = byte(random.Uint32())
	}
	return raw
}

// folded cuts s into lines of the given width.
func folded(s string, width int) (out string) {
	for chunk := range slices.Chunk([]byte(s), width) {
		out += string(chunk) + "\n"
	}
	return out
}

// rows prints each byte in a format, with perRow of them on a line.
func rows(raw []byte, perRow int, format string) (out string) {
	for row := range slices.Chunk(raw, perRow) {
		for _, b := range row {
			out += fmt.Sprintf(format, b)
		}
		out += "\n"
	}
	return out
}

func TestFindsAnyKeyAtAnyWidth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 12 {
		raw := randomBytes(random, keySize)
		width := 16 + random.IntN(50)
		perRow := 1 + random.IntN(20)
		digits := hex.EncodeToString(raw)
		amid := slices.Concat(randomBytes(random, width), raw, randomBytes(random, 9))
		for name, content := range map[string]string{
			"hex":       folded("export SESSION_KEY=0x"+digits, width),
			"base64":    folded(base64.StdEncoding.EncodeToString(amid), width),
			"block":     folded(base64.StdEncoding.EncodeToString(slices.Concat(randomBytes(random, 250), amid, amid[:width])), 76),
			"integer":   folded("d = "+new(big.Int).SetBytes(raw).String(), width),
			"base58":    base58.Encode(slices.Concat(raw, randomBytes(random, keySize))) + "\n",
			"WIF":       base58.CheckEncode(append(slices.Clone(raw), 1), 0x80) + "\n",
			"array":     "key = [" + strings.TrimSuffix(rows(raw, perRow, "%d, "), ", \n") + "]\n",
			"C":         "uint8_t k[32] = {\n" + rows(raw, perRow, " 0x%02X,") + "};\n",
			"escapes":   eachLine(func(_ int, s string) string { return `  "` + s + `"` })(rows(raw, perRow, `\x%02x`)),
			"literals":  "k = '" + digits[:width-8] + "' + '" + digits[width-8:] + "'\n",
			"continued": "k = \"" + digits[:width-8] + "\" +\n    \"" + digits[width-8:] + "\";\n",
			"Go":        fmt.Sprintf("%q\n", raw),
			"dump":      hex.Dump(amid),
		} {
			wantFoundUnderEachDecoration(t, fmt.Sprintf("%s (width %d, %d a row)", name, width, perRow), content, string(raw))
		}
	}
}

func TestFindsAListThatATerminalCut(t *testing.T) {
	for _, format := range []string{"key %v", "key %#v", "key % x", "key %+q"} {
		for width := 40; width < 100; width++ {
			if content := folded(fmt.Sprintf(format, []byte(key)), width); !search(t, content).has(key) {
				t.Errorf("missed in\n%s", content)
			}
		}
	}
}

const phrase = "ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic"

func TestFindsAPhraseUnderAnyDecoration(t *testing.T) {
	words := strings.Fields(phrase)
	var columns string
	for i := range 6 {
		columns += fmt.Sprintf("%d. %-9s %d. %s\n", i+1, words[i], i+7, words[i+6])
	}
	for name, content := range map[string]string{
		"sentence": "my secret seed phrase " + phrase + " keep safe\n", "one a line": strings.Join(words, "\n") + "\n", "columns": columns,
		"wrapped": "MNEMONIC: " + strings.Join(words[:5], " ") + "\n" + strings.Join(words[5:], " ") + "\n",
	} {
		wantFoundUnderEachDecoration(t, name, content, phrase)
	}
}

func TestRanksAndPlaces(t *testing.T) {
	for content, want := range map[string]string{
		"a\nSESSION_KEY=0x" + keyHex:                          fmt.Sprint("in:2 ", Likely),
		"a\r\nb\r\n" + keyHex:                                 fmt.Sprint("in:3 ", Plain),
		"a\rb\r\"txHash\": \"0x" + keyHex + "\"":              fmt.Sprint("in:3 ", Unlikely),
		"\n\n\n" + keyHex[40:] + keyHex + keyHex[:30]:         fmt.Sprint("in:4 ", Window),
		"\"a\\nb\\n\"\n\"c\\n\"\n" + fmt.Sprintf("%+q", key):  fmt.Sprint("in:3 ", Plain),
		strings.Repeat("nothing here\n", 200_000) + keyHex[:]: fmt.Sprint("in:200001 ", Plain),
	} {
		if f, _ := search(t, content).best(key); fmt.Sprint(f.Place, " ", f.Rank) != want {
			t.Errorf("%.40q: %v %v, want %s", content, f.Place, f.Rank, want)
		}
	}
}

func TestFindsAKeyThatSpansTwoBlocks(t *testing.T) {
	for _, filler := range []string{".", "\n"} {
		for _, content := range []string{keyHex, rows([]byte(key), 1, "%d,"), key} {
			if !search(t, strings.Repeat(filler, blockSize-20)+content+strings.Repeat(filler, 99)).has(key) {
				t.Errorf("missed %.9q among %q", content, filler)
			}
		}
	}
}

func TestAFindPrintsNoSecret(t *testing.T) {
	f, _ := search(t, "k="+keyHex).best(key)
	if shown := fmt.Sprintf("%v %#v %x", f, f, f); f.Line != 1 || strings.Contains(shown, keyHex[:8]) || strings.Contains(shown, key[:4]) {
		t.Error(shown)
	}
}

func FuzzSearch(f *testing.F) {
	for _, path := range must(filepath.Glob("testdata/files/*")) {
		f.Add(must(os.ReadFile(path)))
	}
	for _, file := range must(txtar.ParseFile("testdata/printed.txtar")).Files {
		f.Add(file.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		withKey := slices.Concat(data, []byte(" \nKEY="+keyHex))
		// An archive's decompressor may rightly consume what follows its header.
		if formatOf(data) != plainFormat || indexOfPart(withKey, len(data)) >= 0 {
			return
		}
		if !search(t, string(withKey)).has(key) {
			t.Error("what came before hid a key")
		}
	})
}
