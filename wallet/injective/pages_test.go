package injective_test

import (
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/show"
	"mayfly/session"
)

func hugeGrant(key string, bytes int) record {
	listed := strings.Replace(halfLeft, "[]}", `["`+strings.Repeat("x", bytes)+`"]}`, 1)
	return record{Key: key, Type: sendType, Listed: listed}
}

func hugeFeeAllowance(key string, bytes int) record {
	return record{Key: key, Listed: strings.Replace(someMessages(someFees), voteType, strings.Repeat("x", bytes), 1)}
}

func TestHugeRecordsAreListedAndRevoked(t *testing.T) {
	for name, huge := range map[string]func(string, int) record{"grants": hugeGrant, "fee allowances": hugeFeeAllowance} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{})
			const keys = 24
			for i := range keys {
				r.chain.Plant(huge(r.address(i), 500_000))
			}
			rows, standing := r.List(account)
			if len(rows) != keys || !standing.Complete() {
				t.Fatalf("listed %d keys, trouble %q", len(rows), standing.Trouble())
			}
			if detail := rows[0].Details[0].Value; len(detail) > 2000 || !strings.Contains(detail, "more bytes") {
				t.Errorf("a detail has %d bytes", len(detail))
			}
			r.wantAllDead(r.revokeAll(), keys)
		})
	}
}

func TestAnUnreadableRecordIsShownUncappedAndRevoked(t *testing.T) {
	for name, c := range map[string]struct {
		unreadable []int
		record     record
	}{
		"the first grant":   {[]int{0}, smallCap},
		"a middle grant":    {[]int{2}, smallCap},
		"the last grant":    {[]int{4}, smallCap},
		"two in a row":      {[]int{1, 2}, smallCap},
		"a fee allowance":   {[]int{3}, record{Listed: someFees}},
		"the first of fees": {[]int{0}, record{Listed: someFees}},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{})
			const keys = 5
			for i := range keys {
				planted := c.record
				planted.Key = r.address(i)
				planted.Unsendable = slices.Contains(c.unreadable, i)
				r.chain.Plant(planted)
			}
			if rows, standing := r.List(account); len(rows) != keys || !standing.Complete() {
				t.Fatalf("listed %d keys, trouble %q", len(rows), standing.Trouble())
			}
			for i := range keys {
				s := r.Show(r.address(i))
				if uncapped := show.Usage(&s) == "unlimited"; uncapped != slices.Contains(c.unreadable, i) {
					t.Errorf("key %d shows %q", i, show.Usage(&s))
				}
			}
			r.wantAllDead(r.revokeAll(), keys)
		})
	}
}

func TestAnUnidentifiedRecordIsAGap(t *testing.T) {
	for name, only := range map[string]record{"a grant": smallCap, "a fee allowance": {Listed: someFees}} {
		t.Run(name, func(t *testing.T) {
			r := start(t, injectivesim.Options{})
			only.Key = r.address(1)
			only.Unsendable = true
			r.chain.Plant(only)
			if _, standing := r.List(account); !strings.Contains(standing.Trouble(), "the node cannot send 1 ") {
				t.Errorf("trouble %q", standing.Trouble())
			}
		})
	}
}

func TestAnUnidentifiedGrantHidesNoOtherKey(t *testing.T) {
	r := start(t, injectivesim.Options{})
	for i := range 7 {
		r.chain.Plant(record{Key: r.address(i), Type: sendType, Listed: halfLeft, Unsendable: 2 <= i && i <= 4})
	}
	if rows, standing := r.List(account); len(rows) != 6 || standing.Complete() {
		t.Fatalf("listed %d keys, trouble %q", len(rows), standing.Trouble())
	}
	if beside := r.Show(r.address(2)); beside.State != session.Unknown {
		t.Errorf("a key that may own the grant is %s", beside.State)
	}
	far := r.Show(r.address(0))
	if report := r.Revoke(far.ID); len(report.Dead) != 1 {
		t.Errorf("revoking another key gives %+v", report)
	}
}
