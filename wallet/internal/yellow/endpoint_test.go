package yellow

import (
	"testing"

	"mayfly/session"
)

func TestMainnetUnderAnotherNameIsWarnedOf(t *testing.T) {
	mainnet := session.Network{Name: "mainnet", URL: "wss://node.example/ws"}
	for _, c := range []struct {
		network, url string
		warns        bool
	}{
		{"mainnet", mainnet.URL, false},
		{"custom", "wss://NODE.example.:443/ws?x", true},
		{"sandbox", mainnet.URL, true},
		{"custom", "wss://sandbox.node.example/ws", false},
	} {
		if got := MainnetWarning(session.Account{Network: c.network, URL: c.url}, mainnet); (got != nil) != c.warns {
			t.Errorf("%s at %s: %q", c.network, c.url, got)
		}
	}
}
