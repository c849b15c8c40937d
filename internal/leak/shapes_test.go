package leak

import (
	"encoding/base32"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/big"
	"math/rand/v2"
	"mime"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// each formats every byte, and joins the results.
func each(raw []byte, separator string, format func(i int, b byte) string) string {
	var all []string
	for i, b := range raw {
		all = append(all, format(i, b))
	}
	return strings.Join(all, separator)
}

// table puts the lines of the columns side by side.
func table(row string, columns ...string) (out string) {
	for n := 0; ; n++ {
		cells := make([]any, len(columns))
		more := false
		for i, column := range columns {
			cells[i] = ""
			if lines := strings.Split(strings.TrimSuffix(column, "\n"), "\n"); n < len(lines) {
				cells[i] = lines[n]
				more = true
			}
		}
		if !more {
			return out
		}
		out += fmt.Sprintf(row, cells...) + "\n"
	}
}

// grouped inserts thousands separators.
func grouped(digits, separator string) string {
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + separator + digits[i:]
	}
	return digits
}

// inspected is a binary string as Node shows it.
func inspected(raw []byte) string {
	return "'" + each(raw, "", func(_ int, b byte) string {
		switch i := strings.IndexByte("\b\t\n\f\r'\\", b); {
		case i >= 0:
			return `\` + string(`btnfr'\`[i])
		case b < ' ' || b >= 0x7f && b < 0xa0:
			return fmt.Sprintf(`\x%02X`, b)
		}
		return string(rune(b))
	}) + "'"
}

var inCSV = eachLine(func(n int, s string) string {
	return fmt.Sprintf(`%d,"%s",stream/%d`, 1767348000000+n, strings.ReplaceAll(s, `"`, `""`), n%2)
})

// shapesOf prints the key raw in many ways, by name. Some have another value beside it.
func shapesOf(raw, other []byte) map[string]string {
	b64 := base64.StdEncoding.EncodeToString
	word := binary.BigEndian.Uint64
	digits := hex.EncodeToString(raw)
	number := new(big.Int).SetBytes(raw)
	signed := new(big.Int).Set(number)
	if raw[0] >= 0x80 {
		signed.Sub(signed, new(big.Int).Lsh(big.NewInt(1), 8*keySize))
	}
	sorted := strings.Split(each(raw, "\n", func(i int, b byte) string { return fmt.Sprintf(`  "%d": %d,`, i, b) }), "\n")
	slices.Sort(sorted)
	var shorts string
	for i := 0; i < keySize; i += 2 {
		if i%16 == 0 {
			shorts += fmt.Sprintf("\n%07x", i)
		}
		shorts += fmt.Sprintf("   %05d", littleEndian.Uint16(raw[i:]))
	}
	subject := strings.ReplaceAll(mime.QEncoding.Encode("utf-8", "clé de session 0x"+digits), "?= =?", "?=\n =?")
	return map[string]string{
		"box":             table("│ %-2s │ %-30s │ %-3s │", "1", folded("0x"+digits, 30), "bob"),
		"ASCII table":     table("| %-8s | %-20s | %-6s |", "uploader", folded(b64(raw), 20), "active"),
		"two wrapped":     table("│ %-16s │ %-24s │", folded(fmt.Sprintf("0x%x", other[:20]), 16), folded("0x"+digits, 24)),
		"list in a cell":  table("│ %-2s │ %-40s │ %-3s │", "7", rows(raw, 8, "%d, "), "200"),
		"no borders":      table("%-2s  %-30s  %-3s", "1", folded("0x"+digits, 30), "bob"),
		"diff -y":         table("%s\t\t      |\t%s", folded(b64(raw), 16), folded(b64(other), 16)),
		"diff -y, right":  table("%s\t\t      |\t%s", folded(b64(other), 16), folded(b64(raw), 16)),
		"word diff":       "@@ -1,3 +1,3 @@\n" + table("[-%s-]{+%s+}", folded(b64(raw), 20), folded(b64(other), 20)),
		"word diff, new":  "@@ -1,3 +1,3 @@\n" + table("[-%s-]{+%s+}", folded(b64(other), 20), folded(b64(raw), 20)),
		"list in CSV":     inCSV("[\n" + rows(raw, 1, "    %d,") + "]"),
		"escapes in CSV":  inCSV(eachLine(func(_ int, s string) string { return " b'" + s + "'" })(rows(raw, 12, `\x%02x`))),
		"base32 of text":  folded(base32.StdEncoding.EncodeToString([]byte(envOf(raw))), 76),
		"base32hex":       base32.HexEncoding.EncodeToString(raw),
		"form":            "GET /x?key=" + url.QueryEscape(string(raw)) + "&a=1 HTTP/1.1",
		"binary string":   inspected(raw),
		"split string":    inspected(raw[:15]) + " +\n  " + inspected(raw[15:]),
		"Latin-1":         "key " + each(raw, "", func(_ int, b byte) string { return string(rune(b)) }),
		"sign-extended":   "key=" + each(raw, " ", func(_ int, b byte) string { return fmt.Sprintf("%x", uint32(int8(b))) }),
		"signed hex":      "key=" + signed.Text(16),
		"underscores":     "d = " + grouped(number.String(), "_"),
		"commas":          "d = " + grouped(number.String(), ","),
		"hexdump -d":      shorts + "\n0000020",
		"limbs":           fmt.Sprintf("abs:big.nat{%#x, %#x, %#x, %#x}", word(raw[24:]), word(raw[16:]), word(raw[8:]), word(raw)),
		"bits":            each(raw, "", func(_ int, b byte) string { return fmt.Sprintf("%08b", b) }),
		"sorted by index": "{\n" + strings.Join(sorted, "\n") + "\n}",
		"query":           "GET /?" + each(raw, "&", func(i int, b byte) string { return fmt.Sprintf("k%%5B%d%%5D=%d", i, b) }),
		"NumPy":           "[" + each(raw, ", ", func(_ int, b byte) string { return fmt.Sprintf("np.uint8(%d)", b) }) + "]",
		"floats":          "[" + each(raw, ", ", func(_ int, b byte) string { return fmt.Sprintf("%d.0", b) }) + "]",
		"rsyslog":         prefixed("Jan  2 10:00:01 host app[4]: ")(rows(raw, 7, " #033[33m%d#033[39m,")),
		"subject":         "Subject: " + subject,
	}
}

func TestFindsRandomKeysInEachShape(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	missed := map[string]int{}
	for n := range 24 {
		raw := randomBytes(random, keySize)
		// Some encodings treat these bytes specially: a space, a soft hyphen, a line break, a limb's leading zero.
		raw[8] = " \xad\n\x00+%"[n%6]
		for name, content := range shapesOf(raw, randomBytes(random, keySize)) {
			for _, decoration := range []string{"none", "CI"} {
				if name == "Latin-1" && decoration != "none" {
					continue // a line break is one of its bytes
				}
				if r := search(t, decorations[decoration]("starting up\n"+content+"\ndone in 12 ms\n")); !r.has(string(raw)) || len(r.gaps) > 0 {
					missed[name+" under "+decoration]++
				}
			}
		}
	}
	for name, n := range missed {
		t.Errorf("%s is missed %d times", name, n)
	}
}

func TestFindsAPhraseWrappedInACell(t *testing.T) {
	words := strings.Fields(phrase)
	cell := strings.Join(words[:5], " ") + "\n" + strings.Join(words[5:], " ")
	if !search(t, table("│ %-8s │ %-50s │ %-6s │", "uploader", cell, "active")).has(phrase) {
		t.Error("missed")
	}
}

func TestReportsABinaryPatch(t *testing.T) {
	if r := search(t, "diff --git a/k b/k\nGIT binary patch\nliteral 0\nHcmV?d00001\n"); len(r.gaps) != 1 {
		t.Errorf("gaps: %v", r.gaps)
	}
}
