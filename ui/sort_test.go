package ui

import (
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestEverySortOrder(t *testing.T) {
	count := 0
	key := func(label string, left time.Duration, used int64) session.Session {
		count++
		s := session.Session{Key: pretend.Key(count), Label: label}
		s.Allowances = []session.Allowance{{Asset: "usdc", Limit: decimal.NewFromInt(100), Used: decimal.NewFromInt(used)}}
		if left > 0 {
			s.ExpiresAt = time.Now().Add(left)
		}
		return s
	}
	// These two stay last in every order, though each order alone would put them early.
	longLived := key("Aardvark", 20*time.Minute, 70)
	longLived.Permanent = true
	dead := key("Aaa", 15*time.Minute, 75)
	dead.State = session.Revoked

	first := pretend.New("a")
	first.Add(key("delta-a", 4*time.Hour, 50), key("Bravo-z", 0, 20), longLived, dead)
	second := pretend.New("b")
	second.Add(key("Charlie", 3*time.Hour, 90), key("alpha-y", time.Hour, 10))
	d := drive(t, conformance.NewRig(t, first.Fixture(), second.Fixture()), Options{}).open()
	d.press(".")

	for _, order := range []struct{ name, labels string }{
		{"urgency", "Charlie alpha-y delta-a Bravo-z"},
		{"expiry", "alpha-y Charlie delta-a Bravo-z"},
		{"usage", "Charlie delta-a Bravo-z alpha-y"},
		{"label", "alpha-y Bravo-z Charlie delta-a"},
		{"account", "delta-a Bravo-z Charlie alpha-y"},
	} {
		d.open().see("by " + order.name)
		var labels []string
		for _, row := range d.table.Rows() {
			labels = append(labels, row.Label)
		}
		want := order.labels + " Aardvark Aaa"
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("by %s:\n got %s\nwant %s", order.name, got, want)
		}
		d.press("S")
	}
}
