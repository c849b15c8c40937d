package leak

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tyler-smith/go-bip39"
)

const env = "NETWORK=calibration\nSESSION_KEY=" + keyHex + "\n"

// written returns what a compressor or an archive writer produces.
func written[W io.Closer](open func(io.Writer) W, write func(W)) string {
	var out bytes.Buffer
	w := open(&out)
	write(w)
	w.Close()
	return out.String()
}

func gz(s string) string {
	return written(gzip.NewWriter, func(w *gzip.Writer) { must(io.WriteString(w, s)) })
}

func zipOf(header zip.FileHeader, s string) string {
	return written(zip.NewWriter, func(w *zip.Writer) { must(io.WriteString(must(w.CreateHeader(&header)), s)) })
}

func zipNamed(name, s string) string {
	return zipOf(zip.FileHeader{Name: name, Method: zip.Deflate}, s)
}

func tarOf(name, s string) string {
	return written(tar.NewWriter, func(w *tar.Writer) {
		_ = w.WriteHeader(&tar.Header{Name: name, Size: int64(len(s))})
		must(io.WriteString(w, s))
	})
}

func TestUnpacksAndNamesThePlace(t *testing.T) {
	for i, c := range []struct{ content, place string }{
		{gz("first\n") + gz(env), "in:3"},
		{written(zlib.NewWriter, func(w *zlib.Writer) { must(io.WriteString(w, env)) }), "in:2"},
		{gz(tarOf("./app/.env", env)), "in/app/.env:2"},
		{tarOf("a.zip", zipNamed("logs/b.gz", gz(env))), "in/a.zip/logs/b.gz:2"},
		{zipNamed("../"+keyHex+"/\x1b[2Jx", env), "in/../(name not shown)/x:2"},
		{"Content-Type: application/zip\n\n" + folded(base64.StdEncoding.EncodeToString([]byte(zipNamed("k", env))), 76) + "--end\n", "in/k:3"},
	} {
		r := search(t, c.content)
		if f, _ := r.best(key); f.String() != c.place || len(r.gaps) > 0 {
			t.Errorf("case %d: found at %q, want %s; gaps %v", i, f.Place, c.place, r.gaps)
		}
	}
}

func TestWalksAFolder(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, ".hidden"), os.DirFS("testdata/files")); err != nil {
		t.Fatal(err)
	}
	if os.Symlink(dir, filepath.Join(dir, "loop")) != nil || os.Symlink(t.TempDir(), filepath.Join(dir, "away")) != nil {
		t.Skip("there are no links here")
	}
	r := searchAll(t, DefaultLimits, Source{Name: filepath.Join(dir, "missing")}, Source{Name: dir})
	files := map[string]bool{}
	for _, f := range r.finds {
		if f.Material() == key {
			files[f.File] = true
		}
	}
	if want := len(must(os.ReadDir("testdata/files"))); len(files) != want {
		t.Errorf("found in %d files of %d", len(files), want)
	}
	if len(r.gaps) != 2 || !strings.HasSuffix(r.gaps[0].At.File, "missing") || !strings.HasSuffix(r.gaps[1].At.File, "away") {
		t.Errorf("gaps: %v", r.gaps)
	}
}

// endless is a stream that repeats one byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestReportsWhatItCouldNotSearchAndGoesOn(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	deep := "text"
	for range DefaultLimits.Nesting + 1 {
		deep = gz(deep)
	}
	cut := gz(string(randomBytes(random, 200)))
	limits := Limits{Bytes: 4 << 20, Nesting: DefaultLimits.Nesting, Windows: 1000, Phrases: 10}
	for want, content := range map[string]string{
		"more than 8 deep": deep,
		"unexpected EOF":   cut[:len(cut)-20],
		"not a valid zip":  strings.TrimSuffix(zipNamed("a", env), "\x00\x00"),
		"it is encrypted":  zipOf(zip.FileHeader{Name: "a", Flags: 1}, "x"),
		"zstd -dc":         "\x28\xb5\x2f\xfdxxxx",
		"past 4 MiB":       zipNamed("bomb", strings.Repeat("A", 5<<20)),
		"over 1000 places": string(randomBytes(random, 2000)),
		"recovery phrases": strings.Join(bip39.GetWordList(), "\n"),
		"encrypted PEM":    "-----BEGIN ENCRYPTED PRIVATE KEY-----\n",
	} {
		amid := "\x00\x01\xff" + key + "\xfe"
		r := searchAll(t, limits, Source{Name: "bad", Stream: strings.NewReader(content)}, Source{Name: "good", Stream: strings.NewReader(amid)})
		if len(r.gaps) != 1 || !strings.HasPrefix(r.gaps[0].At.File, "bad") || !strings.Contains(r.gaps[0].Reason, want) || !r.has(key) {
			t.Errorf("%s: found %v, gaps %v", want, r.has(key), r.gaps)
		}
		for _, gap := range r.gaps {
			if _, nextStep, _ := strings.Cut(gap.Reason, "; "); nextStep == "" {
				t.Errorf("%q gives no next step", gap.Reason)
			}
		}
	}
	r := searchAll(t, limits, Source{Name: "endless", Stream: io.MultiReader(strings.NewReader(env), endless('A'))})
	if !r.has(key) || !strings.Contains(fmt.Sprint(r.gaps), "endless") {
		t.Errorf("an endless stream: found %v, gaps %v", r.has(key), r.gaps)
	}
}

func TestSearchesAPipeThatStaysOpen(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	r, w := io.Pipe()
	defer w.Close()
	go fmt.Fprint(w, env)
	found := false
	Search(ctx, []Source{{Name: "in", Stream: r}}, DefaultLimits, func(f Find) {
		found = f.Material() == key && ctx.Err() == nil
		cancel()
	})
	if !found {
		t.Error("it waited for the end")
	}
}

func TestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	in := strings.NewReader(env + strings.Repeat(" ", 10*blockSize))
	Search(ctx, []Source{{Name: "in", Stream: in}}, DefaultLimits, func(Find) { cancel() })
	if in.Len() < 8*blockSize {
		t.Errorf("it read on, to %d bytes from the end", in.Len())
	}
}
