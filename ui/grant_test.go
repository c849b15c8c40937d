package ui

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// describedTerms are grant terms with choices, presets and assets.
func describedTerms() []session.Field {
	return []session.Field{
		session.LabelField(), session.TTLField("2h", 0, 24*time.Hour),
		{
			Name: session.TermPermission, Title: "Permissions", Kind: session.FieldList, Default: "look",
			Choices: []session.Choice{{Value: "read", Help: "see it"}, {Value: "erase", Help: "wipe it", Destructive: true}, {Value: "look"}, {Value: "all"}},
			Presets: []session.Preset{{Value: "look", Members: []string{"read"}, Caveat: "Some apps need all."}, {Value: "all", Members: []string{"read", "erase"}}},
		},
		{Name: session.TermAllow, Title: "Allowances", Choices: []session.Choice{{Value: "eth"}, {Value: "usdc"}}},
	}
}

// described opens the grant form of a service that describes its terms in full.
func described(t *testing.T, o Options) *driver {
	t.Helper()
	f := pretend.New("a").Fixture()
	f.Protocol.Terms = describedTerms()
	f.Protocol.Preview = func(r session.Request) session.Preview {
		return session.Preview{Powers: append([]string{"do " + strings.Join(r.Permissions, "+")}, slices.Repeat([]string{"more"}, 30)...), Warnings: []string{"Mind"}}
	}
	d := drive(t, conformance.NewRig(t, f), o).open()
	d.press("n")
	return d
}

// grant confirms the form, and returns the terms that reached the service.
func (d *driver) grant() session.Request {
	d.t.Helper()
	d.press("enter")
	d.see("yes, grant")
	d.press("y")
	d.see("✓ Granted")
	return d.manager.Snapshot().Sessions[0].Terms
}

func TestPresetsAndTicksFollowEachOther(t *testing.T) {
	d := described(t, Options{})
	d.see(`(?s)\(•\) look.*Some apps need all.*\( \) all.*\[x\] read +see it.*\[ \] erase +▲ wipe it.*• do look.*! Mind`)
	d.press("tab", "tab", "down", "down", "down", "space")
	d.see(`(?s)\( \) look.*\(•\) all.*• do all`)
	d.never("Some apps")
	d.press("space", "up", "space", "enter")
	d.see("✗ Choose at least one") // rather than the default, unasked
	d.clickOn("erase")
	d.press("down", "custom")
	if got := d.grant().Permissions; !slices.Equal(got, []string{"erase", "custom"}) {
		t.Errorf("granted %v", got)
	}
}

func TestLifetimesAndAllowancesAreChosen(t *testing.T) {
	d := described(t, Options{})
	d.see(`15m +1h \[2h\] 8h +1d +or type`) // the service's own default, and nothing past its limit
	d.press("tab", "right")
	d.see(regexp.QuoteMeta("expires " + d.now.Add(8*time.Hour).Format("Mon 2 Jan 2006, 15:04")))
	d.press("tab", "tab", "down", "1 2")
	d.see(`(?s)✗ For usdc.*Complete Allowances`)
	d.press("ctrl+u", "usdc=2.5", "down", "dai=7")
	got := d.grant()
	if got.TTL != 8*time.Hour || len(got.Allow) != 2 || got.Allow[0].Asset != "usdc" || got.Allow[0].Limit.String() != "2.5" || got.Allow[1].Asset != "dai" {
		t.Errorf("granted %+v", got)
	}
}

func TestThePreviewHidesWhatMayBeASecret(t *testing.T) {
	d := described(t, Options{})
	d.press("tab", "tab", "tab", "up")
	d.paste(strings.Repeat("ab", 32))
	d.see(`do look\+•••`)
	d.never("abab")
}

func TestTheFormKeepsItsCursorOnViewInAnyWindow(t *testing.T) {
	d := described(t, Options{})
	for _, size := range [][2]int{{40, 12}, {80, 13}, {120, 12}, {200, 50}} {
		d.setSize(size[0], size[1])
		for range 10 {
			d.press("down")
			if !strings.Contains(d.text(), "▸") {
				t.Fatalf("no cursor in:\n%s", d.text())
			}
		}
	}
}

func TestANewKeyIsOneKeyFromUse(t *testing.T) {
	d := described(t, Options{Exec: func(session.Export, string) error { return nil }})
	d.press("Chess")
	d.grant()
	d.see(`(?s)Next +! +run a program.*E +copy its export command`)
	d.press("!")
	d.see("Run a program with Chess")
}
