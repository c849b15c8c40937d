package dubhe

import (
	"cmp"

	"mayfly/session/provider"
)

// preview describes a key's powers while the grant form is being filled in.
func preview(r provider.Request) provider.Preview {
	p := provider.Preview{Powers: powers(cmp.Or(r.App, "the dapp")), Warnings: []string{lingerWarning}}
	if r.Fund.IsPositive() {
		p.Powers = append(p.Powers, "spend the "+r.Fund.String()+" SUI that it is sent")
	} else if r.Key == "" {
		p.Warnings = append(p.Warnings, "No gas: it cannot write until it is sent some SUI")
	}
	return p
}
