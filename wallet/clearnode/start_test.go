package clearnode_test

import (
	"testing"

	"mayfly/internal/sandbox/clearnodesim"
	. "mayfly/wallet/internal/yellowtest"
)

func start(t *testing.T) (*clearnodesim.Service, *Client) {
	t.Parallel()
	node := Must(clearnodesim.Start(clearnodesim.Options{}))(t)
	t.Cleanup(node.Close)
	return node, Open(t, node.Fixtures()[0])
}
