package injective

import (
	"context"
	"fmt"
	"slices"

	"mayfly/session/provider"
)

// Recheck implements provider.Rechecker. Only an extension is built from state: it
// writes each record again as it was at signing, which would undo any later spending.
func (p *client) Recheck(ctx context.Context, unsent provider.Envelope) error {
	e, err := p.openEnvelope(unsent)
	if err != nil {
		return err
	}
	return p.recheck(ctx, e)
}

func (p *client) recheck(ctx context.Context, e envelope) error {
	if e.Action != provider.ActExtend {
		return nil
	}
	written, err := e.records()
	if err != nil {
		return err
	}
	l, err := p.read(ctx, reading{keys: []string{e.Key}})
	if err != nil {
		return err
	}
	if err := l.stale(); err != nil {
		return err
	}
	if !l.whole(e.Key) {
		return fmt.Errorf("the key's fee allowance cannot be read: %w", l.noFees)
	}
	change := changeSince(written, l.records[e.Key])
	if change == "" {
		return nil
	}
	// Bytes that have landed, or no longer can, are harmless to send.
	signer, err := p.standing(ctx, l.head, e.Signer)
	if err != nil {
		return err
	}
	if signer.Sequence > e.Sequence || l.height >= e.Timeout {
		return nil
	}
	return &provider.OutdatedError{Reason: change + " since the extension was signed, and sending it would undo that"}
}

// changeSince names a way in which the present records allow less than those that an
// extension writes. It is empty if there is none.
func changeSince(written, present []record) string {
	for _, old := range written {
		at := slices.IndexFunc(present, func(r record) bool { return r.handle == old.handle })
		switch {
		case at < 0:
			return "the key's " + old.name() + " has been used up, revoked or has expired"
		case !noWider(old, present[at]):
			return "the key's " + old.name() + " has been spent from or changed"
		}
	}
	return ""
}
