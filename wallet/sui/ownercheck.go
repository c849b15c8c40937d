package sui

import (
	"context"
	"fmt"
	"strings"

	"mayfly/session/provider"
)

// RefuseObject returns an InputError if the account's owner is really the id of an
// object, which looks just like a wallet's address. The error suggests the object's
// owner. A shared object has no owner on chain, so ownerIn is asked to read one from
// its contents.
func (c *Client) RefuseObject(ctx context.Context, ownerIn func(Object) (Address, bool)) error {
	type reply struct {
		MultiGetObjects []*struct {
			rawObject
			Holder struct{ Address struct{ Address Address } }
		}
	}
	data, err := query[reply](ctx, c, "Holder", multiGetKeys([]Address{c.Owner}))
	if err != nil {
		return err
	}
	if len(data.MultiGetObjects) == 0 || data.MultiGetObjects[0] == nil {
		return nil
	}
	raw := data.MultiGetObjects[0]
	object := raw.object()
	owner, found := ownerIn(object)
	if !found {
		owner = raw.Holder.Address.Address
	}
	if owner.IsZero() {
		return provider.Invalid("owner", "that is the id of %s, not a wallet's address; give the address that your wallet shows", object.describe())
	}
	return provider.Invalid("owner", "that is the id of %s, not a wallet's address; its owner is %s, so give that", object.describe(), owner)
}

// describe returns "a package", or a phrase such as "an object (Coin)".
func (o Object) describe() string {
	qualifiedName, _, _ := strings.Cut(string(o.Type), "<")
	if qualifiedName == "" {
		return "a package"
	}
	structName := qualifiedName[strings.LastIndexByte(qualifiedName, ':')+1:]
	return fmt.Sprintf("an object (%s)", structName)
}
