package simulation

import (
	"context"

	"mayfly/session"
)

func (w *world) freeze() bool {
	return w.service.frozen != nil && w.issue(w.freezeCommand(!w.oneIn(2, "unfreeze")))
}

func (w *world) freezeCommand(freeze bool) *command {
	text := "account unfreeze"
	if freeze {
		text = "account freeze"
	}
	return w.register(&command{
		text: text,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanFreeze(ctx, w.pickAccount(), freeze)
		},
		confirmed: func(*attempt) {
			if !freeze {
				w.reportedFrozen = false
			}
		},
		succeeded: func(a *attempt) {
			if w.service.frozen() != freeze {
				w.t.Fatalf("after %q, frozen is %v", a.text, !freeze)
			}
			w.reportedFrozen = freeze
		},
	})
}
