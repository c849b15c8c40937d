package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"

	"mayfly/internal/cli/process"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
)

// interruptsToGiveUp is how often the user must press Ctrl+C to stop waiting for the
// revocation of a temporary key.
const interruptsToGiveUp = 3

// keyCleanup revokes the temporary key of "exec --grant" after the command has ended.
type keyCleanup struct {
	streams *terminal.Streams
	errors  errorPrinter
	manager *session.Manager

	keyID string
	// keyName is what the Manager can find the key by: its id, or else its address.
	keyName string
	// needsWallet says that an outside wallet has to sign the revocation.
	needsWallet bool
}

// newKeyCleanup looks the key up again, because the command may have run for a long time.
// The account may have been renamed, and the id is unknown if the state file was replaced.
func newKeyCleanup(opts *changeOptions, manager *session.Manager, granted *session.Session) *keyCleanup {
	key := granted
	keyName := granted.Key
	for _, current := range manager.Snapshot().Sessions {
		if current.ID == granted.ID && current.Key == granted.Key {
			key = &current
			keyName = granted.ID
		}
	}
	return &keyCleanup{
		streams:     opts.streams,
		errors:      opts.errors,
		manager:     manager,
		keyID:       granted.ID,
		keyName:     keyName,
		needsWallet: accountOf(manager, key).Signer != "",
	}
}

// run revokes the key, even if ctx has ended, and reports whether the service has
// confirmed that. It prints its own errors.
func (c *keyCleanup) run(ctx context.Context) (revoked bool) {
	ctx, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	interrupts, stop := process.Catch(os.Interrupt, syscall.SIGTERM)
	defer stop()
	go c.handleInterrupts(ctx, interrupts, giveUp)

	report, err := c.revoke(ctx)
	render.ReportDetails(c.streams.Err, &report)
	if err != nil || !report.Finished() {
		c.errors.print(errors.Join(err, fmt.Errorf("the key may still be live; run 'mayfly revoke %s'", c.keyName)))
		return false
	}
	c.forgetSecret(ctx)
	return true
}

func (c *keyCleanup) revoke(ctx context.Context) (session.Report, error) {
	revocation, err := c.manager.PlanRevoke(ctx, []string{c.keyName}, nil)
	if err != nil {
		return session.Report{}, err
	}
	return revocation.Run(ctx, render.Progress(c.streams))
}

// forgetSecret deletes the dead key's secret, unless that would lose funds. A failure
// is ignored, because such a secret does no harm.
func (c *keyCleanup) forgetSecret(ctx context.Context) {
	forget, err := c.manager.PlanForget(ctx, c.keyName)
	if err == nil && !forget.Loses {
		_, _ = forget.Run(ctx, nil)
	}
}

// handleInterrupts keeps Ctrl+C from stopping the revocation. Repeated interrupts end
// the wait in only two cases: the revocation is signed, so that any later run resends
// it, or it needs a wallet that the user may not want to use.
func (c *keyCleanup) handleInterrupts(ctx context.Context, interrupts <-chan os.Signal, giveUp func()) {
	for count := 1; ; count++ {
		select {
		case <-interrupts:
		case <-ctx.Done():
			return
		}
		mayGiveUp := c.needsWallet || c.revocationIsSigned()
		switch {
		case count >= interruptsToGiveUp && mayGiveUp:
			giveUp()
		case c.needsWallet:
			c.streams.Err.Linef("Revoking the key needs your wallet. A third Ctrl+C stops waiting, and leaves the key live.")
		default:
			c.streams.Err.Linef("The key is being revoked. Once that is signed, a third Ctrl+C stops waiting, and 'mayfly list' finishes it later.")
		}
	}
}

func (c *keyCleanup) revocationIsSigned() bool {
	return slices.ContainsFunc(c.manager.Snapshot().Sessions, func(key session.Session) bool {
		return key.ID == c.keyID && key.Revoking
	})
}
