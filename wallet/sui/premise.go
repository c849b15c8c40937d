package sui

import (
	"bytes"
	"context"
	"slices"

	"mayfly/session/provider"
)

// Premise is something about an object that a call takes for granted, and that
// its contract does not check. It is stored with the signed transaction.
type Premise struct {
	Object Address `json:"object"`
	// The object's contents must go on, from Offset, with one of Allowed.
	Offset  int      `json:"offset"`
	Allowed [][]byte `json:"allowed"`
	// Otherwise says what has changed if they do not, and what the call would then do.
	Otherwise string `json:"otherwise"`
}

func (p Premise) holds(contents []byte) bool {
	if p.Offset < 0 || p.Offset > len(contents) {
		return false
	}
	return slices.ContainsFunc(p.Allowed, func(allowed []byte) bool { return bytes.HasPrefix(contents[p.Offset:], allowed) })
}

func (d Draft) premises() []Premise {
	var all []Premise
	for _, call := range d.Calls {
		all = append(all, call.Premises...)
	}
	return all
}

// Recheck implements provider.Rechecker. A transaction of an earlier release
// records no premises, and so passes.
func (c *Client) Recheck(ctx context.Context, unsent provider.Envelope) error {
	e, err := openEnvelope(unsent)
	if err != nil {
		return err
	}
	broken, err := c.brokenPremise(ctx, e.Premises)
	if err != nil || broken == nil {
		return err
	}
	// The objects came first: had the transaction itself changed them, this look shows it.
	outcome, err := c.look(ctx, e)
	if err != nil || outcome.Status != provider.Unsent {
		return err
	}
	return &provider.OutdatedError{Reason: broken.Otherwise}
}

// brokenPremise returns the first premise that no longer holds, or nil.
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
			return nil, c.partial("object " + premise.Object.String())
		}
		if !premise.holds(contents) {
			return &premise, nil
		}
	}
	return nil, nil
}
