package ui

import (
	"os"
	"testing"

	"mayfly/session"
)

func TestALeakedFolderIsSearchedAndAMissIsTold(t *testing.T) {
	service, r := withKeys(t, 1)
	_, export, err := r.Export(r.Ctx, r.Grant("a", session.Values{"label": "Leaky"}).ID)
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	d := drive(t, r, Options{}).open()
	give := func() {
		d.press("L", "tab")
		d.paste(".")
		d.press("enter")
	}
	give()
	d.see(`(?s)Nothing was revoked.*does not prove it safe.*press X`)
	if err := os.WriteFile("app.log", []byte("up\nsigning with "+export.Raw), 0o600); err != nil {
		t.Fatal(err)
	}
	d.press("enter")
	give()
	d.see(`(?s)Leaky.*yes, revoke`)
	d.press("y")
	d.see(`(?s)1 key confirmed dead.*found in app.log:2`)
	if len(service.Live()) != 1 {
		t.Errorf("live: %v", service.Live())
	}
}
