package sui

import (
	"bytes"
	"context"
	"slices"

	"mayfly/session/provider"
)

// Premise is a precondition of a call that its contract does not check, such as "this
// key is still the current session". It is stored with the signed transaction, so that
// Client.Recheck can test it before the transaction is sent late.
type Premise struct {
	Object Address `json:"object"`
	// The object's contents, from the byte at Offset, must start with one of Allowed.
	Offset  int      `json:"offset"`
	Allowed [][]byte `json:"allowed"`
	// Otherwise is the message for when they do not. It says what has changed, and what
	// the call would then do.
	Otherwise string `json:"otherwise"`
}

func (p Premise) holds(contents []byte) bool {
	if p.Offset < 0 || p.Offset > len(contents) {
		return false
	}
	return slices.ContainsFunc(p.Allowed, func(allowed []byte) bool {
		return bytes.HasPrefix(contents[p.Offset:], allowed)
	})
}

// Recheck implements provider.Rechecker. It returns an OutdatedError if the transaction
// has not run and one of its premises has stopped holding. A transaction that an
// earlier release signed records no premises, and so passes.
func (c *Client) Recheck(ctx context.Context, unsent provider.Envelope) error {
	signed, err := decodeEnvelope(unsent)
	if err != nil {
		return err
	}
	broken, err := c.brokenPremise(ctx, signed.Premises)
	if err != nil || broken == nil {
		return err
	}
	// The transaction itself may be what changed the object. Looking it up after the
	// objects were read is certain to show that.
	outcome, err := c.lookUp(ctx, signed)
	if err != nil || outcome.Status != provider.Unsent {
		return err
	}
	return &provider.OutdatedError{Reason: broken.Otherwise}
}

// brokenPremise returns the first premise that does not hold, or nil.
func (c *Client) brokenPremise(ctx context.Context, premises []Premise) (*Premise, error) {
	var ids []Address
	for _, premise := range premises {
		ids = append(ids, premise.Object)
	}
	objects, err := c.Objects(ctx, ids...)
	if err != nil {
		return nil, err
	}
	for _, premise := range premises {
		contents := objects[premise.Object].BCS
		if len(contents) == 0 {
			return nil, c.missingFromReply("object " + premise.Object.String())
		}
		if !premise.holds(contents) {
			return &premise, nil
		}
	}
	return nil, nil
}
