package turnkey_test

import (
	"testing"

	"mayfly/internal/testkit/quick"
)

func TestMain(m *testing.M) {
	quick.UseMemoryNetwork()
	m.Run()
}
