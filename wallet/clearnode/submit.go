package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"mayfly/session"
)

// envelope holds one operation, except that revocations may follow the grants
// of their keys.
type envelope struct {
	Grants      []proof      `json:"grants,omitempty"`
	Revocations []revocation `json:"revocations,omitempty"`
	Transfer    *transfer    `json:"transfer,omitempty"`
}

// inFlight is how long we allow for a request that the node may be handling on
// a connection that we have lost.
const inFlight = 2 * time.Second

var errEnvelope = errors.New("the saved operation is not a Clearnode's")

func (p *provider) Submit(ctx context.Context, raw session.Envelope) (session.Outcome, error) {
	var e envelope
	switch err := json.Unmarshal(raw, &e); {
	case err != nil:
		return session.Outcome{}, errEnvelope
	case e.Transfer != nil:
		return p.submitTransfer(ctx, *e.Transfer)
	case len(e.Revocations) > 0:
		for _, grant := range e.Grants {
			if _, err := p.submitGrant(ctx, grant); err != nil {
				return session.Outcome{}, err
			}
		}
		return p.submitRevocations(ctx, e.Revocations)
	case len(e.Grants) == 1:
		return p.submitGrant(ctx, e.Grants[0])
	}
	return session.Outcome{}, errEnvelope
}

func refused(cause string) session.Outcome {
	return session.Outcome{Status: session.Refused, Detail: cause}
}

// readable spells a request for --dry-run.
func readable(method string, params any) string {
	body, _ := json.MarshalIndent(params, "", "  ") // our own plain types
	return method + " " + string(body)
}
