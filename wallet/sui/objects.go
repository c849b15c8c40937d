package sui

import (
	"context"
	"slices"

	"mayfly/wallet/sui/bcs"
)

// Value is a Move struct.
type Value struct {
	Type TypeName
	BCS  []byte
}

// Reader reads the struct's fields.
func (v Value) Reader() *bcs.Reader { return bcs.NewReader(v.BCS) }

type rawValue struct {
	Type struct{ Repr TypeName }
	BCS  []byte
}

func (v rawValue) value() Value { return Value{v.Type.Repr, v.BCS} }

// Object is an object with its contents, which a package lacks.
type Object struct {
	Shared // Since is zero unless it is shared
	Value
	version uint64
}

type rawObject struct {
	Address      Address
	Version      uint64
	Owner        struct{ InitialSharedVersion uint64 }
	AsMoveObject struct{ Contents rawValue }
}

func (o rawObject) object() Object {
	return Object{Shared{o.Address, o.Owner.InitialSharedVersion}, o.AsMoveObject.Contents.value(), o.Version}
}

// keysPerRequest keeps a request under the server's 5,000 bytes.
const keysPerRequest = 40

func keysOf(ids []Address) variables {
	type key struct {
		Address Address `json:"address"`
	}
	keys := make([]key, len(ids))
	for i, id := range ids {
		keys[i] = key{id}
	}
	return variables{"keys": keys}
}

// Objects reads objects by id. One that does not exist is left out.
func (c *Client) Objects(ctx context.Context, ids ...Address) (map[Address]Object, error) {
	found := map[Address]Object{}
	for chunk := range slices.Chunk(ids, keysPerRequest) {
		data, err := query[struct {
			head
			MultiGetObjects []*rawObject
		}](ctx, c, "Objects", keysOf(chunk))
		if err != nil {
			return nil, err
		}
		if len(data.MultiGetObjects) != len(chunk) {
			return nil, c.partial("objects")
		}
		for i, raw := range data.MultiGetObjects {
			if raw == nil {
				continue
			}
			if raw.Address != chunk[i] {
				return nil, c.partial("objects")
			}
			found[raw.Address] = raw.object()
		}
	}
	return found, nil
}

// ByType visits the objects of the struct pkg::name until visit returns false.
func (c *Client) ByType(ctx context.Context, pkg Address, name string, visit func(Object) bool) error {
	return walk(c, func(cursor *string) (page[rawObject], error) {
		data, err := query[struct {
			head
			Objects page[rawObject]
		}](ctx, c, "ByType", variables{"type": pkg.String() + "::" + name, "cursor": cursor})
		if err != nil {
			return page[rawObject]{}, err
		}
		return data.Objects, nil
	}, func(nodes []rawObject) bool {
		return !slices.ContainsFunc(nodes, func(raw rawObject) bool { return !visit(raw.object()) })
	})
}

// Changed returns the objects that a transaction wrote, as it left them.
func (c *Client) Changed(ctx context.Context, digest string) ([]Object, error) {
	type change struct{ OutputState *rawObject }
	var objects []Object
	err := walk(c, func(cursor *string) (page[change], error) {
		data, err := query[struct {
			head
			Transaction struct {
				Effects struct{ ObjectChanges page[change] }
			}
		}](ctx, c, "Changed", variables{"digest": digest, "cursor": cursor})
		if err != nil {
			return page[change]{}, err
		}
		return data.Transaction.Effects.ObjectChanges, nil
	}, func(changes []change) bool {
		for _, ch := range changes {
			if ch.OutputState != nil {
				objects = append(objects, ch.OutputState.object())
			}
		}
		return true
	})
	return objects, err
}
