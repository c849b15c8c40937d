package state

import (
	"testing"
	"time"
)

func FuzzState(f *testing.F) {
	f.Add(`{"version":1,"books":{"a/1":{"rows":[{"key":"k","id":"1","unclaimed":{"operation":"x"}}]}},"journal":[{"id":"x","targets":["1"]}]}`)
	f.Fuzz(func(t *testing.T, content string) {
		st, err := decode([]byte(content))
		if err != nil {
			return
		}
		for key, records := range st.Accounts {
			if got := st.Sessions(key, ViewOptions{IsLockHeld: func(string) bool { return false }}, time.Now()); len(got) != len(records.Rows) {
				t.Fatalf("%d of %d rows", len(got), len(records.Rows))
			}
		}
	})
}
