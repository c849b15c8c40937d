package config

import (
	"testing"

	"mayfly/session/provider"
)

func TestAFaultyAccountKeepsItsItemNameAndNoPastedKey(t *testing.T) {
	for written, want := range map[string]string{"mayfly-owner-1": "mayfly-owner-1", "0x0123abcd": ""} {
		checked, err := Rules{}.Check(provider.Protocol{}, provider.Account{Network: "unknown", OwnerKey: written})
		if err == nil || checked.OwnerKey != want {
			t.Errorf("%s became %q, with %v", written, checked.OwnerKey, err)
		}
	}
}
