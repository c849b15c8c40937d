package filecoin

import (
	"slices"

	"mayfly/session/provider"
)

const needAllFour = "some Filecoin tools (Synapse.create and filecoin-pin 1.1) refuse a key without all four permissions"

// permissionChoices returns the rows of the grant form's list of permissions.
func permissionChoices() []provider.Choice {
	choices := []provider.Choice{
		{Value: "upload", Help: "create data sets and add pieces"},
		{Value: "full", Help: "also remove pieces and end storage", Destructive: true},
	}
	for _, id := range warmStoragePermissions {
		info := id.info()
		choices = append(choices, provider.Choice{Value: info.name, Help: info.power, Destructive: info.destructive})
	}
	return choices
}

func presets() []provider.Preset {
	return []provider.Preset{
		{Value: "upload", Members: permissionNames(uploadPermissions), Caveat: needAllFour + "; choose full for them."},
		{Value: "full", Members: permissionNames(warmStoragePermissions)},
	}
}

// preview says what a key with these terms could do, while the grant form is filled in.
func preview(request provider.Request) provider.Preview {
	ids, _ := parsePermissions(request.Permissions) // The form's field has checked them.

	var powers []string
	for _, id := range ids {
		powers = append(powers, id.info().power)
	}
	if request.Fund.IsPositive() {
		powers = append(powers, "spend the "+request.Fund.String()+" FIL that it is sent")
	}

	var warnings []string
	if len(destructiveAmong(ids)) > 0 {
		warnings = append(warnings, "Destroys data: what it removes cannot be recovered.")
	}
	hasOwnCaveat := slices.Equal(ids, uploadPermissions)
	if !containsAll(ids, warmStoragePermissions) && !hasOwnCaveat {
		warnings = append(warnings, "Narrow key: "+needAllFour+".")
	}
	warnings = append(warnings, "No spending cap: it acts on all of the owner's data sets.")
	return provider.Preview{Powers: powers, Warnings: warnings}
}
