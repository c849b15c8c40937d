package revoke

import (
	"context"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// leftoversTimeout bounds how long the report waits to learn what was left behind.
const leftoversTimeout = 5 * time.Second

// addLeftovers adds what the keys may have changed on the group's accounts, and what
// revoking does not undo. It runs after the verdicts, so it delays no revocation.
func (g *group) addLeftovers(ctx context.Context, result *report.Report) {
	if !g.revocation.reportsLeftovers {
		return
	}
	for _, m := range g.activeMembers() {
		reader, canTell := m.Provider.(provider.LeftoverReader)
		if canTell && m.lastRead.Err == nil && g.revocation.concerns(m) {
			g.addLeftoversOf(ctx, m, reader, result)
		}
	}
}

// concerns reports whether the revocation covers an account, or any of its keys. A key
// that is dead already counts, because it may have left just as much behind.
func (r *revocation) concerns(m *member) bool {
	isTarget := func(key provider.Session) bool { return r.isTarget(&key) }
	return r.scope == allKeys || slices.ContainsFunc(m.Sessions(), isTarget)
}

func (g *group) addLeftoversOf(ctx context.Context, m *member, reader provider.LeftoverReader, result *report.Report) {
	ctx, cancel := context.WithTimeout(ctx, leftoversTimeout)
	defer cancel()

	leftovers, err := reader.Leftovers(ctx)
	for _, leftover := range leftovers {
		line := m.Name + ": " + m.Redact(leftover.Description)
		if leftover.Resettable {
			line = result.Advice.Sprintf("%s If you did not set that, then once the keys are revoked, %s.", line, g.resetStep(m))
		}
		result.LeftBehind = append(result.LeftBehind, line)
	}
	if err != nil {
		note := result.Advice.Sprintf("%s: what its keys may have left behind could not be checked (%s). To check again, %s.",
			m.Name, m.RedactErr(err), advice.Run(advice.Doctor))
		result.Notes = append(result.Notes, note)
	}
}

// resetStep advises resetting an account's reward address, with the payer that its revocation had.
func (g *group) resetStep(m *member) advice.Step {
	if payer := g.revocation.feePayerFor(m); payer != nil {
		return advice.Run(advice.ResetRewards, m.Name, "--fee-payer", payer.Name)
	}
	return advice.Run(advice.ResetRewards, m.Name)
}
