package ui

import (
	"context"
	"testing"

	"mayfly/internal/advice"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestAStepBecomesAKeyOrAField(t *testing.T) {
	_, r := withKeys(t, 0)
	g := drive(t, r, Options{}).guide.WithSelection("5e1e")
	for step, want := range map[advice.Step]string{
		advice.Run(advice.Resend, "ab12"):      "press u",
		advice.Run(advice.ShowUnsettled):       "press u",
		advice.Run(advice.ForceCancel, "ab12"): "press u and choose “" + stopTrackingTitle + "”",
		advice.Run(advice.Revoke, "3f9a"):      "select key 3f9a and press x",
		advice.Run(advice.Revoke, "5e1e"):      "press x",
		advice.Run(advice.RevokeAll):           "press X",
		advice.Run(advice.AddAccount):          "press a and add a wallet",
		advice.ChangeSetting("url"):            "press a and change the account's “URL”",
		advice.Flag("url"):                     "“URL” in the account's settings",
		advice.Flag("ttl"):                     "“Lifetime”",
		advice.FlagWith("allow", "usdc=100"):   "“usdc=100” under Allowances",

		advice.Run(advice.RevokePermissions, "5e1e", "--permission", "write"): "press p",

		// The dashboard has nothing for these.
		advice.Run(advice.ExportOwner, "a"):                "run 'mayfly export --owner a'",
		advice.Run(advice.RescanKeyring):                   "run 'mayfly keyring rescan'",
		advice.Run(advice.RevokeAll, "", "--account", "a"): "run 'mayfly revoke --all --account a'",
		advice.Flag("read-only"):                           "--read-only",
	} {
		if got := g.Error(advice.Errorf("so %s.", step)); got != "so "+want+"." {
			t.Errorf("%s\n got %s\nwant so %s.", step, got, want)
		}
	}
}

func TestAReadOnlyRunAdvisesNoKeyThatItRefuses(t *testing.T) {
	_, r := withKeys(t, 0)
	g := drive(t, r, Options{ReadOnly: true}).guide
	step := advice.Run(advice.Revoke, "3f9a")
	if got := g.Error(advice.Errorf("%s", step)); got != step.String() {
		t.Error(got)
	}
}

func TestTextThatOnlyLooksLikeAdviceIsLeftAlone(t *testing.T) {
	_, r := withKeys(t, 0)
	g := drive(t, r, Options{}).guide
	step := advice.Run(advice.RevokeAll)
	if got := g.Text(step.String(), nil); got != step.String() {
		t.Errorf("a text without steps became %s", got)
	}
	label := []session.Line{{Kind: session.LineLabel, Value: step.String()}}
	if got := g.Lines(label, advice.Steps{step}); got[0].Value != step.String() {
		t.Errorf("a label became %s", got[0].Value)
	}
}

func TestAServicesAdviceReachesTheScreenAsAKey(t *testing.T) {
	service, r := withKeys(t, 1)
	service.OnList = func(_ context.Context, listing *session.Listing) error {
		listing.Gap = listing.Advice.Sprintf("old node; %s", advice.ChangeSetting("url"))
		key := &listing.Sessions[0]
		key.Warnings = []string{listing.Advice.Sprintf("Risky: to end it, %s", advice.Run(advice.RevokeAll))}
		return nil
	}
	d := drive(t, r, Options{}).open()
	d.see("(?s)old node; press a and change the account's “URL”.*Risky: to end it, press X")
	d.never("mayfly")
}

func TestTheDoctorAndTheHistoryAdviseKeys(t *testing.T) {
	for name, c := range map[string]struct{ key, want string }{
		"doctor":  {key: "d", want: `to finish, select key \w+ and press x; to keep the key as it is, press u`},
		"history": {key: "H", want: `to finish, select key \w+ and press x`},
	} {
		t.Run(name, func(t *testing.T) {
			_, r := withKeys(t, 1)
			orderRevocation(r, pretend.Key(0))
			d := drive(t, r, Options{}).open()
			d.setSize(300, 50) // No advice is wrapped at this width.
			d.press(c.key)
			d.see("to finish, ")
			d.never("run 'mayfly")
			d.see(c.want)
		})
	}
}
