package ui

import (
	"fmt"
	"hash/fnv"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"mayfly/session"
)

// fingerprint hashes every value that the dashboard's own types can reach, unexported
// fields included. It does not follow pointers into other modules' or the manager's state,
// which commands may be changing.
type fingerprint struct {
	hash    io.Writer
	visited map[uintptr]bool
}

func fingerprintOf(m *model) uint64 {
	hash := fnv.New64a()
	f := fingerprint{hash: hash, visited: map[uintptr]bool{}}
	f.add(reflect.ValueOf(m))
	return hash.Sum64()
}

func (f fingerprint) add(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		fmt.Fprint(f.hash, v.Pointer())
		isOurs := strings.HasPrefix(v.Type().Elem().PkgPath(), "mayfly/ui")
		if isOurs && !v.IsNil() && !f.visited[v.Pointer()] {
			f.visited[v.Pointer()] = true
			f.add(v.Elem())
		}
	case reflect.Interface:
		f.add(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			f.add(v.Field(i))
		}
	case reflect.Slice, reflect.Array:
		fmt.Fprint(f.hash, v.Len())
		for i := range v.Len() {
			f.add(v.Index(i))
		}
	case reflect.Map:
		fmt.Fprint(f.hash, v.Len(), v) // fmt sorts the keys.
	default:
		fmt.Fprint(f.hash, v)
	}
}

// The driver calls View after every Update, which would hide a change that only the first
// call makes. So this test goes through Update alone before it takes the fingerprint.
func TestViewChangesNoState(t *testing.T) {
	_, r := withKeys(t, 40)
	r.Grant("a", session.Values{"label": "Chess"})
	for keys, shown := range map[string]string{
		"G": "Sessions", "/": "Filter", "enter": "Allowance", "?": "Anywhere", "m G": "Actions", "a": "Accounts",
		"n tab": "Lifetime", "n enter": "Review", "X": "Review", "H": "grant", "d": "checks", "L": "leaked",
	} {
		d := drive(t, r, Options{}).open()
		d.press(strings.Fields(keys)...)
		d.see(shown)
		for _, size := range [][2]int{{40, 12}, {200, 60}, {10, 3}, {80, 24}} {
			d.resize(size[0], size[1])
			d.Update(nil)
			before := fingerprintOf(d.model)
			frame := d.View()
			time.Sleep(time.Millisecond)
			if fingerprintOf(d.model) != before || d.View() != frame {
				t.Errorf("after %q at %v, View changed the state or its own result", keys, size)
			}
		}
	}
}
