package filecoin

import (
	"slices"
	"strings"
	"testing"

	"mayfly/session"
)

func TestPresetsAndThePreviewAgreeWithAGrant(t *testing.T) {
	for _, preset := range presets() {
		if ids, err := parsePermissions([]string{preset.Value}); err != nil || !slices.Equal(permissionNames(ids), preset.Members) {
			t.Errorf("%s grants %v, and the form ticks %v", preset.Value, permissionNames(ids), preset.Members)
		}
	}
	for typed, want := range map[string]string{"upload": "No spending cap", "full": "Destroys data, No spending cap", "AddPieces": "Narrow key, No spending cap"} {
		var gists []string
		for _, warning := range preview(session.Request{Permissions: []string{typed}}).Warnings {
			gist, _, _ := strings.Cut(warning, ":")
			gists = append(gists, gist)
		}
		if got := strings.Join(gists, ", "); got != want {
			t.Errorf("%s warns of %s, want %s", typed, got, want)
		}
	}
}
