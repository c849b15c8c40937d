package sui

import (
	"context"
	"fmt"
	"strings"

	"mayfly/session/provider"
)

// RefuseObject fails with an InputError if the account's owner is the id of an
// object, which looks like an address. ownerIn reads the owner that a shared object names.
func (c *Client) RefuseObject(ctx context.Context, ownerIn func(Object) (Address, bool)) error {
	data, err := query[struct {
		head
		MultiGetObjects []*struct {
			rawObject
			Holder struct{ Address struct{ Address Address } }
		}
	}](ctx, c, "Holder", keysOf([]Address{c.Owner}))
	if err != nil || len(data.MultiGetObjects) == 0 || data.MultiGetObjects[0] == nil {
		return err
	}
	raw := data.MultiGetObjects[0]
	object, what := raw.object(), "a package"
	if generic, _, _ := strings.Cut(string(object.Type), "<"); generic != "" {
		what = fmt.Sprintf("an object (%s)", generic[strings.LastIndexByte(generic, ':')+1:])
	}
	owner, named := ownerIn(object)
	if !named {
		owner = raw.Holder.Address.Address
	}
	if owner.IsZero() {
		return provider.Invalid("owner", "that is the id of %s, not a wallet's address; give the address that your wallet shows", what)
	}
	return provider.Invalid("owner", "that is the id of %s, not a wallet's address; its owner is %s, so give that", what, owner)
}
