package session_test

import (
	"context"
	"encoding/json"
	"testing"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

type closedBrowser struct{ asked int }

func (b *closedBrowser) Ask(context.Context, session.WalletRequest) (json.RawMessage, error) {
	b.asked++
	return nil, session.ErrNotAsked
}

func TestOnlyARefreshThatWasAskedForOpensTheBrowser(t *testing.T) {
	node, err := clearnodesim.Start(clearnodesim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer node.Close()
	r, browser := conformance.NewRig(t, node.Fixtures()...), &closedBrowser{}
	edit(t, r, "clearnode", func(a *session.Account) { a.OwnerKey, a.Signer = "", session.BrowserSigner })
	r.Options.Browser = browser
	r = r.Reopen()
	if err := r.Poll(r.Ctx, "clearnode"); err != nil || browser.asked != 0 {
		t.Errorf("a poll asked %d times; %v", browser.asked, err)
	}
	if _, standing := r.List("clearnode"); browser.asked != 1 || standing.Complete() {
		t.Errorf("a listing asked %d times; %+v", browser.asked, standing)
	}
}
