package dubhe

import (
	"context"

	"mayfly/wallet/sui"
)

// CheckOwner refuses an object's id, such as a storage's, given in place of the owner.
func (p *accountProvider) CheckOwner(ctx context.Context) error {
	return p.RefuseObject(ctx, func(o sui.Object) (sui.Address, bool) {
		s, ok := decodeStorage(o)
		return s.owner, ok
	})
}
