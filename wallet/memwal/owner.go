package memwal

import (
	"context"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// aliases gives a key's Sui address.
func aliases(s provider.Session) []string {
	public, err := decodeKey(s.Key)
	if err != nil {
		return nil
	}
	return []string{sui.AddressOf(keyring.Ed25519, public[:]).String()}
}

// CheckOwner catches the account id, which MemWal's tools show more often than the wallet.
func (p *accountProvider) CheckOwner(ctx context.Context) error {
	return p.RefuseObject(ctx, func(o sui.Object) (sui.Address, bool) {
		_, ok := o.Type.Is("account::MemWalAccount")
		a, err := decodeAccount(o)
		return a.owner, ok && err == nil
	})
}
