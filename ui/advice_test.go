package ui

import (
	"testing"

	"mayfly/session"
)

func TestAdviceNamesKeysAndFields(t *testing.T) {
	_, r := withKeys(t, 0)
	d := drive(t, r, Options{})
	for said, want := range map[string]string{
		"'mayfly resend ab12' finishes it":             "<u> (resend) finishes it",
		"if it is not yours, run 'mayfly revoke 3f9a'": "if it is not yours, press <x> (revoke 3f9a)",
		"use 'mayfly revoke --all'":                    "use <X> (revoke all)",
		"'mayfly list' says how to settle that":        "<u> (unsettled) says how to settle that",
		"correct --url with 'mayfly account edit'":     "correct “URL” with <a> (account edit)",
		"give another --url":                           "give another “URL” (<a> edits the account)",
		"keep --ttl short; use --allow usdc=100.":      "keep “Lifetime” short; use “usdc=100” under Allowances.",
		// The dashboard has nothing for these.
		"'mayfly export --owner a' prints it": "",
		"run 'mayfly keyring rescan'":         "",
		"start Mayfly without --read-only":    "",
		"a label with--ttl in it":             "",
	} {
		if want == "" {
			want = said
		}
		if got := d.advise(said); got != want {
			t.Errorf("%s\n got %s\nwant %s", said, got, want)
		}
	}
	const label = "'mayfly revoke me'"
	if got := d.advised([]session.Line{{Name: "Label", Value: label}}, nil); got[0].Value != label {
		t.Errorf("a label became %s", got[0].Value)
	}
}
