package nitronode_test

import (
	"testing"

	"mayfly/internal/sandbox/nitronodesim"
	. "mayfly/wallet/internal/yellowtest"
)

func start(t *testing.T, o nitronodesim.Options) (*nitronodesim.Service, *Client) {
	t.Parallel()
	node := Must(nitronodesim.Start(o))(t)
	t.Cleanup(node.Close)
	return node, Open(t, node.Fixtures()[0])
}
