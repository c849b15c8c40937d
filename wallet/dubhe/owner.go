package dubhe

import (
	"context"

	"mayfly/wallet/sui"
)

// CheckOwner catches the id of a storage, among others.
func (p *accountProvider) CheckOwner(ctx context.Context) error {
	return p.RefuseObject(ctx, func(o sui.Object) (sui.Address, bool) {
		s, ok := decodeStorage(o)
		return s.owner, ok
	})
}
