package nitronode_test

import (
	"testing"

	. "mayfly/wallet/internal/yellowtest"
)

func TestRevocationsSentTogetherSurviveABrokenConnection(t *testing.T) {
	t.Parallel()
	_, f := serve(t, current)
	WantAllRevokedWhereverTheLinkBreaks(t, f, usdc)
}
