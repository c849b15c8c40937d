package leak

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/zlib"
	"context"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"io"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"
)

const httpHead = "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n"

// envOf is long enough that deflate does not store it as it is.
func envOf(raw []byte) string {
	return fmt.Sprintf("A=1\nSESSION_KEY=%x\n", raw) + strings.Repeat("x=1\n", 30)
}

// sizedZip has the sizes in the member's header, as a zip that was written to a file does.
func sizedZip(name, s string) string {
	size := uint64(len(s))
	header := zip.FileHeader{Name: name, CRC32: crc32.ChecksumIEEE([]byte(s)), CompressedSize64: size, UncompressedSize64: size}
	return written(zip.NewWriter, func(w *zip.Writer) { must(io.WriteString(must(w.CreateRaw(&header)), s)) })
}

// v7Tar has no magic number.
func v7Tar(name, s string) string {
	raw := []byte(tarOf(name, s))
	clear(raw[tarMagicOffset:headSize])
	return string(raw)
}

func TestUnpacksWhatStartsAnywhere(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range 4 {
		raw := randomBytes(random, keySize)
		env := envOf(raw)
		other := strings.Repeat("nothing here\n", 9)
		for name, c := range map[string]struct{ content, place string }{
			"after headers":     {httpHead + gz(env), "in (from byte 43):2"},
			"after a script":    {"#!/bin/sh\nexit\n" + zipNamed("k", env), "in/k:2"},
			"stored":            {"#!/bin/sh\n" + zipOf(zip.FileHeader{Name: "k.gz"}, gz(env)), "in/k.gz:2"},
			"stored with sizes": {"#!/bin/sh\n" + sizedZip("k.gz", gz(env)), "in/k.gz:2"},
			"ar":                {fmt.Sprintf("!<arch>\n%-58s`\n%s\n", "k.gz/", gz(env)), "in (from byte 68):2"},
			"v7 tar":            {v7Tar("k.gz", gz(env)), "in (from byte 512):2"},
			"second tar":        {tarOf("a", other) + tarOf("k", env), "in/k:2"},
			"first zip":         {zipNamed("k", env) + zipNamed("a", other), "in/k:2"},
			"middle zip":        {zipNamed("a", other) + zipNamed("k", env) + zipNamed("b", other), "in/k:2"},
			"zip after gzip":    {gz(other) + zipNamed("k", env), "in/k:2"},
			"gzip after zip":    {zipNamed("a", other) + gz(env), ""},
			"text after gzip":   {gz(other) + env, ""},
			"text after tar":    {tarOf("a", other) + env, "in:11"},
			"in base64":         {folded(base64.StdEncoding.EncodeToString([]byte(httpHead+gz(env))), 76), "in (from byte 43):1"},
			"across reads":      {strings.Repeat(" ", headSize+random.IntN(3*maxRewind)) + gz(env), ""},
		} {
			r := search(t, c.content)
			f, ok := r.best(string(raw))
			misplaced := c.place != "" && f.String() != c.place
			if !ok || misplaced || len(r.gaps) > 0 {
				t.Errorf("%s: found %v at %q, want %q; gaps %v", name, ok, f.Place, c.place, r.gaps)
			}
		}
		if !searchAll(t, DefaultLimits, Source{Name: "in", Stream: iotest.OneByteReader(strings.NewReader(httpHead + gz(env)))}).has(string(raw)) {
			t.Error("missed in a slow pipe")
		}
	}
}

func TestWaitsOutAPauseWithinGzip(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	r, w := io.Pipe()
	go func() {
		content := httpHead + gz(envOf([]byte(key)))
		fmt.Fprint(w, content[:len(content)-40])
		time.Sleep(300 * time.Millisecond)
		fmt.Fprint(w, content[len(content)-40:])
		w.Close()
	}()
	found := false
	if gaps := Search(ctx, []Source{{Name: "in", Stream: r}}, DefaultLimits, func(f Find) { found = found || f.Material() == key }); !found || len(gaps) > 0 {
		t.Errorf("found %v, gaps %v", found, gaps)
	}
}

func TestADamagedPartHidesNothingAfterIt(t *testing.T) {
	cut := gz(string(randomBytes(rand.New(rand.NewPCG(1, 1)), 900)))[:600]
	if r := search(t, httpHead+cut+env); !r.has(key) || len(r.gaps) != 1 {
		t.Errorf("found %v, gaps %v", r.has(key), r.gaps)
	}
}

func TestReportsUnsupportedFormatsAnywhere(t *testing.T) {
	body := string(randomBytes(rand.New(rand.NewPCG(2, 2)), 80))
	object := written(zlib.NewWriter, func(w *zlib.Writer) { must(io.WriteString(w, body)) })
	for want, start := range map[string]string{
		"Git pack":  "PACK\x00\x00\x00\x02\x00\x00\x00\x03\x90\x05" + object,
		"with xz":   "\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46",
		"with zstd": "\x28\xb5\x2f\xfd\x04\x58\x85\x02\x00",
		"with lz4":  "\x04\x22\x4d\x18\x64\x40\xa7\x50\x00\x00\x00",
		"with lzma": "\x5d\x00\x00\x80\x00" + strings.Repeat("\xff", 8) + "\x00",
		"a PDF":     "%PDF-1.7\n%\xe2\xe3\xcf\xd3\n",
		"encrypted": zipOf(zip.FileHeader{Name: "a", Flags: 1}, body),
	} {
		for _, before := range []string{"", "# v2 git bundle\n\n", gz("text")} {
			r := search(t, before+start+body+"\n"+env)
			if len(r.gaps) != 1 || !strings.Contains(r.gaps[0].Reason, want) || !r.has(key) {
				t.Errorf("%s after %q: found %v, gaps %v", want, before, r.has(key), r.gaps)
			}
		}
	}
}

// A program that reads archives has their magic numbers among its code and strings.
func TestAMagicNumberAloneIsNoPart(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	magics := []string{gzipMagic, zipMemberMagic, tarMagic + "\x00"}
	for _, format := range unsupportedFormats {
		magics = append(magics, format.magic)
	}
	for _, magic := range magics {
		for _, after := range []string{strings.Repeat("\x00", 600), strings.Repeat("is not a valid header", 30), string(randomBytes(random, 600))} {
			if data := []byte(strings.Repeat("\x00", 300) + magic + after); indexOfPart(data, len(data)) >= 0 {
				t.Errorf("%q counts before %.9q", magic, after)
			}
		}
	}
	if data := randomBytes(random, 4<<20); indexOfPart(data, len(data)) >= 0 {
		t.Error("random data has a part")
	}
}

func TestAZipOfManyFilesCostsNoWindows(t *testing.T) {
	many := written(zip.NewWriter, func(w *zip.Writer) {
		for i := range 200 {
			header := &zip.FileHeader{Name: fmt.Sprint("src/file", i), Method: zip.Deflate, Modified: time.Unix(17e8+int64(i)*7919, 0)}
			must(fmt.Fprint(must(w.CreateHeader(header)), i))
		}
	})
	for _, content := range []string{many, "#!/bin/sh\n" + many} {
		if r := search(t, content); len(r.finds) > 50 || len(r.gaps) > 0 {
			t.Errorf("%d finds, gaps %v", len(r.finds), r.gaps)
		}
	}
}

func TestFindsAKeyInANameAndHidesTheName(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 3 {
		raw := randomBytes(random, keySize)
		for _, name := range []string{
			"0x" + hex.EncodeToString(raw) + ".txt", base64.RawURLEncoding.EncodeToString(raw), base58.Encode(raw) + ".json", new(big.Int).SetBytes(raw).String(),
		} {
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, name), nil, 0o600); err != nil {
				t.Fatal(err)
			}
			folder := written(tar.NewWriter, func(w *tar.Writer) { _ = w.WriteHeader(&tar.Header{Name: name + "/", Typeflag: tar.TypeDir}) })
			for i, source := range []Source{
				{Name: dir}, {Name: filepath.Join(dir, name)}, {Name: "in", Stream: strings.NewReader(folder)}, {Name: "in", Stream: bytes.NewReader([]byte(zipNamed("a/"+name, "")))},
			} {
				r := searchAll(t, DefaultLimits, source)
				f, _ := r.best(string(raw))
				showsName := slices.ContainsFunc(r.finds, func(f Find) bool { return strings.Contains(f.File, name[4:20]) })
				if !strings.Contains(f.File, redactedName) || showsName {
					t.Errorf("source %d: %s is found at %q", i, name, f.Place)
				}
			}
		}
	}
	if name := "src/AbstractSingletonProxyFactoryBeanDefinition.java"; redactPath(name) != name {
		t.Error("an ordinary name is hidden")
	}
}
