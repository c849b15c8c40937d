package clearnode_test

import (
	"testing"

	. "mayfly/wallet/internal/yellowtest"
)

func TestRevocationsSentTogetherSurviveABrokenConnection(t *testing.T) {
	_, f := serve(t)
	WantAllRevokedWhereverTheLinkBreaks(t, f, nil)
}
