package injective

import (
	"errors"
	"testing"

	"mayfly/session/provider"
)

func TestOnlyTextUnlikeAnAddressIsAFormatError(t *testing.T) {
	for typed, want := range map[string]bool{"alice": true, "0x1234": true, "inj1qqqq": false} {
		_, err := identity().ParseOwner(typed)
		if _, got := errors.AsType[*provider.FormatError](err); err == nil || got != want {
			t.Errorf("%q gives %v, which is a FormatError: %v", typed, err, got)
		}
	}
}
