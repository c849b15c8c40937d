package bcs

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

func TestRoundTripAndEveryCut(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		n, flag, text := rapid.Uint64().Draw(t, "n"), rapid.Bool().Draw(t, "flag"), rapid.StringN(0, 200, -1).Draw(t, "text")
		var w Writer
		w.U16(uint16(n))
		w.U32(uint32(n))
		w.U64(n)
		w.Text(text)
		w.Bool(flag)
		for size := range len(w) + 1 {
			r := NewReader(w[:size])
			same := r.U16() == uint16(n) && r.U32() == uint32(n) && r.U64() == n && r.Text() == text && r.Bool() == flag
			if whole := size == len(w); whole != (r.Err() == nil) || whole && !same {
				t.Fatalf("%d of %d bytes: same %v, error %v", size, len(w), same, r.Err())
			}
		}
	})
}

// Whatever is accepted must be the one canonical encoding.
func FuzzReader(f *testing.F) {
	for _, seed := range []string{"\x02\x01a\x00\x01", "\x80\x00\x00", "\xff\xff\xff\xff\x0f", "\x00\x02"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		r := NewReader(raw)
		list, flag := Vector(r, r.Bytes), r.Bool()
		var w Writer
		w.Len(len(list))
		for _, b := range list {
			w.Bytes(b)
		}
		w.Bool(flag)
		if r.Err() == nil && !bytes.Equal(w, raw[:len(raw)-r.Left()]) {
			t.Errorf("%x was read as %x", raw, w)
		}
	})
}
