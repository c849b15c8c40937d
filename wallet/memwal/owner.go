package memwal

import (
	"context"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// aliases returns the key's Sui address, by which the user may also refer to it.
func aliases(s provider.Session) []string {
	public, err := decodeKey(s.Key)
	if err != nil {
		return nil
	}
	return []string{sui.AddressOf(keyring.Ed25519, public[:]).String()}
}

// CheckOwner refuses an object's id given in place of the owner. That is an easy mistake,
// because MemWal's tools show the account's id more often than the wallet's address.
func (p *accountProvider) CheckOwner(ctx context.Context) error {
	return p.RefuseObject(ctx, func(o sui.Object) (sui.Address, bool) {
		_, isAccount := o.Type.Is(typeAccount)
		a, err := decodeAccount(o)
		return a.owner, isAccount && err == nil
	})
}
