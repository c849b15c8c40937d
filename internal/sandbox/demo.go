package sandbox

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"mayfly/session"
)

// Payee receives the demo's transfers. Nobody has its key.
const Payee = "0x000000000000000000000000000000000000dEaD"

const (
	botLabel = "Trading bot"
	// botInterval takes the trading bot from 86% to its cap in about five minutes.
	botInterval = 4 * time.Second
)

// demo grants keys as a user would, from two homes that have the same wallets.
type demo struct {
	*Sandbox
	// here is the home that the demo shows.
	here *session.Manager
	// elsewhere stands for another machine, so its keys have no secret in the demo's keyring.
	elsewhere *session.Manager
}

// StartDemo is Start, with a variety of keys made by real requests, and a bot
// that keeps spending with one of them until Close.
func StartDemo(ctx context.Context, dir string) (*Sandbox, error) {
	sandbox, err := Start(ctx, dir)
	if err != nil {
		return nil, err
	}
	d := &demo{Sandbox: sandbox}
	if err := d.setUp(ctx, dir); err != nil {
		sandbox.Close()
		return nil, fmt.Errorf("the demo could not be set up: %w", err)
	}
	d.startBot(ctx)
	return sandbox, nil
}

// setUp opens both homes and grants the keys. If it succeeds, d.elsewhere stays open for the bot.
func (d *demo) setUp(ctx context.Context, dir string) error {
	var err error
	d.here, err = d.setUpHome(ctx, dir)
	if err != nil {
		return err
	}
	defer d.here.Close()
	d.elsewhere, err = d.setUpHome(ctx, filepath.Join(dir, "elsewhere"))
	if err != nil {
		return err
	}

	seeders := []func(*script){d.seedFilecoin, d.seedClearnode, d.seedSui, d.seedInjective, d.seedOthers, d.seedSecondWallet}
	var group errgroup.Group
	for _, seed := range seeders {
		group.Go(func() error {
			s := &script{ctx: ctx}
			seed(s)
			return s.err
		})
	}
	if err := group.Wait(); err != nil {
		d.elsewhere.Close()
		return err
	}
	return nil
}

// startBot runs the trading bot until Close, which stops it before the services.
func (d *demo) startBot(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		d.runBot(ctx)
	}()
	stop := func() {
		cancel()
		<-stopped
		d.elsewhere.Close()
	}
	d.closers = append([]func(){stop}, d.closers...)
}

// runBot spends until the node refuses: at the cap, or once the key is revoked.
func (d *demo) runBot(ctx context.Context) {
	s := &script{ctx: ctx}
	for s.err == nil {
		select {
		case <-time.After(botInterval):
			s.spend(d.elsewhere, botLabel, 1, "usdc")
		case <-ctx.Done():
			return
		}
	}
}

// script is a series of steps that stops at the first error. After that, every method
// does nothing, so the error needs checking only once, at the end.
type script struct {
	ctx context.Context
	err error
}

func (s *script) do(step func() error) {
	if s.err == nil {
		s.err = step()
	}
}

// run plans a change and carries it out.
func (s *script) run(plan func() (*session.Change, error)) session.Report {
	var report session.Report
	s.do(func() error {
		change, err := plan()
		if err != nil {
			return err
		}
		report, err = change.Run(s.ctx, nil)
		return err
	})
	return report
}

// grant returns the new key. It may be nil once the script has failed.
func (s *script) grant(m *session.Manager, account string, terms session.Values) *session.Session {
	report := s.run(func() (*session.Change, error) { return m.PlanGrant(s.ctx, account, terms) })
	return report.Session
}

// spend pays Payee with the key that has the given label.
func (s *script) spend(m *session.Manager, label string, amount int64, asset string) {
	payment := session.Payment{Amount: decimal.NewFromInt(amount), Asset: asset, To: Payee}
	s.run(func() (*session.Change, error) { return m.PlanSpend(s.ctx, label, payment) })
}

func (s *script) refresh(m *session.Manager, account string) {
	s.do(func() error { return m.Refresh(s.ctx, account) })
}
