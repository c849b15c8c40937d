package filecoin

import (
	"slices"

	"mayfly/session/provider"
)

const needAllFour = "Synapse.create and filecoin-pin 1.1 refuse a key without all four permissions"

func presets() []provider.Preset {
	return []provider.Preset{
		{Value: "upload", Members: names(upload), Caveat: needAllFour + "; choose full for them."},
		{Value: "full", Members: names(current)},
	}
}

func preview(r provider.Request) (p provider.Preview) {
	ids, _ := parsePermissions(r.Permissions) // the field has checked them
	for _, id := range ids {
		p.Powers = append(p.Powers, id.meaning().power)
	}
	if r.Fund.IsPositive() {
		p.Powers = append(p.Powers, "spend the "+r.Fund.String()+" FIL that it is sent")
	}
	if len(destructive(ids)) > 0 {
		p.Warnings = append(p.Warnings, "Destroys data: what it removes cannot be had back.")
	}
	// The upload preset has its own caveat.
	if len(without(current, ids)) > 0 && !slices.Equal(ids, upload) {
		p.Warnings = append(p.Warnings, "Narrow key: "+needAllFour+".")
	}
	p.Warnings = append(p.Warnings, "No spending cap: it acts on all of the owner's data sets.")
	return p
}
