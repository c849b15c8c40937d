package ui

import (
	"fmt"
	"hash/fnv"
	"io"
	"reflect"
	"strings"
	"testing"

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

func TestViewChangesNoState(t *testing.T) {
	_, r := withKeys(t, 40)
	r.Grant("a", session.Values{"label": "Chess"})
	for keys, shown := range map[string]string{
		"G": "Sessions", "/": "Filter", "enter": "Expires", "?": "The selected key", "m G": "Actions", "a": "Accounts",
		"n tab": "Lifetime", "n enter": "Review", "X": "Review", "H": "grant", "d": "checks", "L": "leaked",
	} {
		d := drive(t, r, Options{}).open()
		d.afterUpdate = func() {
			before := fingerprintOf(d.model)
			frame := d.View()
			if d.View() != frame || fingerprintOf(d.model) != before {
				t.Errorf("after %q, View changed the state or its own result:\n%s", keys, frame)
			}
		}
		d.setSize(60, 12) // Here a review does not fit, and so has not been seen to its end.
		d.press(strings.Fields(keys)...)
		d.see(shown)
		d.setSize(200, 60)
		d.setSize(10, 3)
		d.setSize(80, 24)
	}
}
