package nitronode_test

import (
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/nitronodesim"
	. "mayfly/wallet/internal/yellowtest"
)

func serve(t *testing.T, o nitronodesim.Options) (*nitronodesim.Service, fixture.Fixture) {
	node := Must(nitronodesim.Start(o))(t)
	t.Cleanup(node.Close)
	return node, node.Fixtures()[0]
}

func start(t *testing.T, o nitronodesim.Options) (*nitronodesim.Service, *Client) {
	t.Parallel()
	node, f := serve(t, o)
	return node, Open(t, f)
}
