package yellowtest

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// WantNoDecoyUnasked checks that background work does not send the cancellation of a
// grant, which makes the key live for a moment.
func WantNoDecoyUnasked(t *testing.T, c *Client, terms provider.Values) {
	t.Helper()
	_, grant := c.SignGrant(terms)
	cancel := c.Sign(Must(c.Provider.(provider.Canceller).PlanCancel(c.Ctx, grant))(t))
	if _, err := c.Provider.Submit(prompt.Unasked(c.Ctx), cancel); !errors.Is(err, yellow.ErrUnasked) {
		t.Errorf("submitting it unasked gave %v", err)
	}
}

// WantMainnetMarked checks that a listing and a grant's review are marked once
// becomeMainnet has made the client's node the production one.
func WantMainnetMarked(t *testing.T, c *Client, terms provider.Values, becomeMainnet func()) {
	t.Helper()
	want := func(marked bool) {
		t.Helper()
		_, plan, err := c.PlanGrant(terms)
		listing := Must(c.Provider.List(c.Ctx, provider.Query{}))(t)
		for _, said := range [][]string{Must(plan, err)(t).Warnings, listing.Notes} {
			if strings.Contains(fmt.Sprint(said), "MAINNET") != marked {
				t.Errorf("got %q; want it marked as mainnet: %t", said, marked)
			}
		}
	}
	want(false)
	becomeMainnet()
	want(true)
}
