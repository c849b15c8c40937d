package clearnode_test

import (
	"testing"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/fixture"
	. "mayfly/wallet/internal/yellowtest"
)

func serve(t *testing.T) (*clearnodesim.Service, fixture.Fixture) {
	node := Must(clearnodesim.Start(clearnodesim.Options{}))(t)
	t.Cleanup(node.Close)
	return node, node.Fixtures()[0]
}

func start(t *testing.T) (*clearnodesim.Service, *Client) {
	t.Parallel()
	node, f := serve(t)
	return node, Open(t, f)
}
