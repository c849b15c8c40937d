package leak

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"mayfly/internal/testkit/logs"
)

// Each find costs the caller a public key on up to three curves.
func TestALogCostsAboutOneFindAHash(t *testing.T) {
	const lines = 2000
	var random *rand.Rand
	raw := func(n int) []byte { return randomBytes(random, n) }
	for name, c := range map[string]struct {
		line   func() string
		hashes int
	}{
		"bare hashes": {func() string { return fmt.Sprintf("%x", raw(32)) }, 1},
		"two hashes":  {func() string { return fmt.Sprintf("2026-01-01 10:00:00 mined 0x%x 0x%x", raw(32), raw(32)) }, 2},
		"sha256sum":   {func() string { return fmt.Sprintf("%x  ./src/file%d.go", raw(32), random.Int()) }, 1},
		"go.sum":      {func() string { return "example.org/x v1.2.3 h1:" + base64.StdEncoding.EncodeToString(raw(32)) }, 1},
		"signatures":  {func() string { return fmt.Sprintf("signed sig=0x%x", raw(65)) }, 3},
		"commits":     {func() string { return fmt.Sprintf("%x", raw(20)) }, 0},
		"traces":      {func() string { return fmt.Sprintf(`{"level":"info","trace":"%x"}`, raw(16)) }, 0},
		"addresses":   {func() string { return fmt.Sprintf("10:00:00 transfer 0x%x 0x%x", raw(20), raw(20)) }, 0},
		"UUIDs": {func() string {
			return fmt.Sprintf("10:00:00 done %x-%x-%x-%x-%x", raw(4), raw(2), raw(2), raw(2), raw(6))
		}, 0},
		"timings":   {func() string { return fmt.Sprintf("10:00:00 took %d", random.IntN(256)) }, 0},
		"hosts":     {func() string { return fmt.Sprintf("from 10.%d.%d.%d", raw(1)[0], raw(1)[0], raw(1)[0]) }, 0},
		"table":     {func() string { return fmt.Sprintf("%d,%d,%d", raw(1)[0], raw(1)[0], raw(1)[0]) }, 0},
		"CIDs":      {func() string { return "stored b" + strings.ToLower(base32.StdEncoding.EncodeToString(raw(36))[:58]) }, 0},
		"boxed ids": {func() string { return fmt.Sprintf("│ 7 │ %x │ done │", raw(16)) }, 0},
		"CSV":       {func() string { return fmt.Sprintf(`"%x","0x%x","sent, %d"`, raw(8), raw(32), random.IntN(256)) }, 1},
		"Python":    {func() string { return fmt.Sprintf("tx HexBytes(%+q)", raw(32)) }, 1},
		"JWT": {func() string {
			return "auth eyJhbGciOiJIUzI1NiJ9." + base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `{"sub":"%d","role":"reader"}`, random.Int())) + "." + base64.RawURLEncoding.EncodeToString(raw(32))
		}, 1},
	} {
		random = rand.New(rand.NewPCG(7, 8)) // Reseeding keeps each log independent of the map's order.
		var log strings.Builder
		for range lines {
			log.WriteString(c.line() + "\n")
		}
		r := search(t, log.String())
		fewest := c.hashes * lines * 9 / 10
		most := c.hashes*lines*3/2 + lines/10
		if len(r.finds) < fewest || len(r.finds) > most || len(r.gaps) > 0 {
			t.Errorf("%s: %d finds in %d lines, gaps %+v", name, len(r.finds), lines, r.gaps)
		}
	}
	log := logs.Ordinary(2<<20, 10)
	hashes := bytes.Count(log, []byte(" tx "))
	if r := search(t, string(log)); len(r.finds) < hashes || len(r.finds) > hashes*11/10 {
		t.Errorf("%d finds for %d hashes", len(r.finds), hashes)
	}
}

func BenchmarkSearch(b *testing.B) {
	log := logs.Ordinary(10<<20, 10)
	b.SetBytes(int64(len(log)))
	for b.Loop() {
		Search(b.Context(), []Source{{Name: "log", Stream: bytes.NewReader(log)}}, DefaultLimits, func(Find) {})
	}
}
