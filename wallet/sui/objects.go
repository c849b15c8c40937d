package sui

import (
	"context"
	"slices"

	"mayfly/wallet/sui/bcs"
)

// Value is a Move struct: its type and its encoded fields.
type Value struct {
	Type TypeName
	BCS  []byte
}

// Reader returns a reader of the struct's fields.
func (v Value) Reader() *bcs.Reader { return bcs.NewReader(v.BCS) }

// rawValue is a Value as the endpoint sends it.
type rawValue struct {
	Type struct{ Repr TypeName }
	BCS  []byte
}

func (v rawValue) value() Value { return Value{Type: v.Type.Repr, BCS: v.BCS} }

// Object is an object on the chain. A package is an object with an empty Value.
type Object struct {
	Shared // Since is zero unless the object is shared.
	Value
	version uint64
}

// rawObject is an Object as the endpoint sends it.
type rawObject struct {
	Address      Address
	Version      uint64
	Owner        struct{ InitialSharedVersion uint64 }
	AsMoveObject struct{ Contents rawValue }
}

func (o rawObject) object() Object {
	return Object{
		Shared:  Shared{ID: o.Address, Since: o.Owner.InitialSharedVersion},
		Value:   o.AsMoveObject.Contents.value(),
		version: o.Version,
	}
}

// objectsPerRequest keeps a request under the endpoint's limit of 5,000 bytes.
const objectsPerRequest = 40

// multiGetKeys returns the variables of an operation that reads several ids at once.
func multiGetKeys(ids []Address) variables {
	type key struct {
		Address Address `json:"address"`
	}
	keys := make([]key, len(ids))
	for i, id := range ids {
		keys[i] = key{Address: id}
	}
	return variables{"keys": keys}
}

// Objects reads objects by id. The result omits those that do not exist.
func (c *Client) Objects(ctx context.Context, ids ...Address) (map[Address]Object, error) {
	type reply struct{ MultiGetObjects []*rawObject }
	found := map[Address]Object{}
	for chunk := range slices.Chunk(ids, objectsPerRequest) {
		data, err := query[reply](ctx, c, "Objects", multiGetKeys(chunk))
		if err != nil {
			return nil, err
		}
		if len(data.MultiGetObjects) != len(chunk) {
			return nil, c.missingFromReply("objects")
		}
		for i, raw := range data.MultiGetObjects {
			if raw == nil {
				continue
			}
			if raw.Address != chunk[i] {
				return nil, c.missingFromReply("objects")
			}
			found[raw.Address] = raw.object()
		}
	}
	return found, nil
}

// ByType visits every object of the type pkg::name, until visit returns false.
func (c *Client) ByType(ctx context.Context, pkg Address, name string, visit func(Object) bool) error {
	type reply struct{ Objects page[rawObject] }
	fetch := func(cursor *string) (page[rawObject], error) {
		data, err := query[reply](ctx, c, "ByType", variables{"type": pkg.String() + "::" + name, "cursor": cursor})
		if err != nil {
			return page[rawObject]{}, err
		}
		return data.Objects, nil
	}
	return paginate(c, fetch, func(nodes []rawObject) bool {
		for _, raw := range nodes {
			if !visit(raw.object()) {
				return false
			}
		}
		return true
	})
}

// Changed returns the objects that a transaction wrote, as they were just after it.
func (c *Client) Changed(ctx context.Context, digest string) ([]Object, error) {
	type change struct {
		OutputState *rawObject // nil if the object was deleted
	}
	type reply struct {
		Transaction struct {
			Effects struct{ ObjectChanges page[change] }
		}
	}
	fetch := func(cursor *string) (page[change], error) {
		data, err := query[reply](ctx, c, "Changed", variables{"digest": digest, "cursor": cursor})
		if err != nil {
			return page[change]{}, err
		}
		return data.Transaction.Effects.ObjectChanges, nil
	}
	var objects []Object
	err := paginate(c, fetch, func(changes []change) bool {
		for _, changed := range changes {
			if changed.OutputState != nil {
				objects = append(objects, changed.OutputState.object())
			}
		}
		return true
	})
	return objects, err
}
