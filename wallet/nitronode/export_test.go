package nitronode

import "testing"

// MoveMainnet puts the production node at url until a test ends. The test must not be parallel.
func MoveMainnet(t *testing.T, url string) {
	original := mainnet.URL
	mainnet.URL = url
	t.Cleanup(func() { mainnet.URL = original })
}
