package nitronode_test

import (
	"testing"

	. "mayfly/wallet/internal/yellowtest"
)

func TestRevocationsSentTogetherSurviveABrokenConnection(t *testing.T) {
	_, f := serve(t, current)
	WantAllRevokedWhereverTheLinkBreaks(t, f, usdc)
}
