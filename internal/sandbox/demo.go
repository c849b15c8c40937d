package sandbox

import (
	"context"
	"fmt"
	"math/big"
	"path/filepath"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"mayfly/keyring"
	"mayfly/session"
)

// Payee receives the demo's transfers. Nobody has its key.
const Payee = "0x000000000000000000000000000000000000dEaD"

// botPace takes the trading bot from 86% to its cap in about five minutes.
const botPace = 4 * time.Second

// demo grants keys as a user would: here, or elsewhere, on another machine that
// has the same wallets.
type demo struct {
	*Sandbox
	here, elsewhere *session.Manager
}

// StartDemo is Start, with a spread of keys made by real requests, and a bot
// that keeps spending with one of them until Close.
func StartDemo(ctx context.Context, dir string) (_ *Sandbox, err error) {
	d := &demo{}
	if d.Sandbox, err = Start(ctx, dir); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			d.Close()
			err = fmt.Errorf("the demo could not be set up: %w", err)
		}
	}()
	if d.here, err = d.furnish(ctx, dir); err != nil {
		return nil, err
	}
	defer d.here.Close()
	if d.elsewhere, err = d.furnish(ctx, filepath.Join(dir, "elsewhere")); err != nil {
		return nil, err
	}
	var group errgroup.Group
	for _, seed := range []func(context.Context) error{d.seedFilecoin, d.seedClearnode, d.seedSui, d.seedInjective, d.seedOthers, d.seedSecondWallet} {
		group.Go(func() error { return seed(ctx) })
	}
	if err := group.Wait(); err != nil {
		d.elsewhere.Close()
		return nil, err
	}
	botCtx, stop := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		d.trade(botCtx)
	}()
	d.closers = append([]func(){stop, func() { <-stopped }, d.elsewhere.Close}, d.closers...)
	return d.Sandbox, nil
}

// script runs steps until one fails.
type script struct {
	ctx context.Context
	err error
}

func (s *script) do(step func() error) {
	if s.err == nil {
		s.err = step()
	}
}

func (s *script) run(plan func() (*session.Change, error)) (report session.Report) {
	s.do(func() error {
		change, err := plan()
		if err == nil {
			report, err = change.Run(s.ctx, nil)
		}
		return err
	})
	return report
}

func (s *script) grant(m *session.Manager, account string, terms session.Values) *session.Session {
	return s.run(func() (*session.Change, error) { return m.PlanGrant(s.ctx, account, terms) }).Session
}

func (s *script) spend(m *session.Manager, label string, usdc int64) {
	s.run(func() (*session.Change, error) {
		return m.PlanSpend(s.ctx, label, session.Payment{Amount: decimal.NewFromInt(usdc), Asset: "usdc", To: Payee})
	})
}

const bot = "Trading bot"

func (d *demo) seedClearnode(ctx context.Context) error {
	s := script{ctx: ctx}
	s.grant(d.elsewhere, "clearnode", session.Values{"label": bot, "app": bot, "ttl": "6h", "allow": "usdc=500"})
	s.spend(d.elsewhere, bot, 430)
	s.grant(d.here, "clearnode", session.Values{"label": "Old laptop", "app": "clearnode", "ttl": "20d"})
	s.grant(d.here, "clearnode", session.Values{"label": "Chess", "app": "Chess", "ttl": "2h", "allow": "usdc=100 eth=0.05"})
	s.spend(d.here, "Chess", 45)
	return s.err
}

func (d *demo) seedFilecoin(ctx context.Context) error {
	s := script{ctx: ctx}
	s.grant(d.here, "filecoin", session.Values{"label": "Photo sync", "ttl": "3m"})
	s.grant(d.elsewhere, "filecoin", session.Values{"label": "CI deploy", "ttl": "7d", "permission": "full"})
	s.do(func() error { return d.here.Refresh(ctx, "filecoin") })
	return s.err
}

func (d *demo) seedSui(ctx context.Context) error {
	s := script{ctx: ctx}
	// An hour's key granted ninety minutes ago lingers until the epoch turns.
	const ago = 90 * time.Minute
	d.sui.ShiftClock(-ago)
	s.grant(d.here, "dubhe", session.Values{"label": "Dungeon", "app": "Dungeon", "ttl": "1h"})
	d.sui.ShiftClock(ago)
	d.sui.AddDapp("Harvest")
	farm := s.grant(d.here, "dubhe", session.Values{"label": "Harvest", "app": "Harvest", "ttl": "1d", "fund": "0.5"})
	s.do(func() error { return d.sui.RecordWrites(farm.Key, 320) })
	s.grant(d.here, "memwal", session.Values{"label": "Notes agent", "ttl": "30d"})
	s.do(func() error { return d.here.Refresh(ctx, "dubhe") })
	return s.err
}

func (d *demo) seedInjective(ctx context.Context) error {
	s := script{ctx: ctx}
	s.grant(d.elsewhere, "injective", session.Values{"ttl": "30d", "permission": "trade"}) // as a trading app's Auto-Sign leaves it
	s.grant(d.here, "injective", session.Values{"label": "Payouts", "ttl": "8h", "allow": "inj=5", "fee-allowance": "0.01"})
	s.run(func() (*session.Change, error) {
		return d.here.PlanSpend(ctx, "Payouts", session.Payment{Amount: decimal.NewFromInt(2), Asset: "inj", To: Payee})
	})
	return s.err
}

func (d *demo) seedOthers(ctx context.Context) error {
	s := script{ctx: ctx}
	s.grant(d.here, "nitronode", session.Values{"label": "Tip jar", "ttl": "12h", "permission": "usdc"})
	s.grant(d.here, "turnkey", session.Values{"label": "Web login", "ttl": "45m"})
	return s.err
}

func (d *demo) seedSecondWallet(ctx context.Context) error {
	key, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return err
	}
	s := script{ctx: ctx}
	for _, seed := range []struct {
		account string
		terms   session.Values
	}{{"filecoin", session.Values{"label": "Old server", "ttl": "90d"}}, {"nitronode", session.Values{"app": "poker", "ttl": "2d"}}} {
		name := "second-" + seed.account
		s.do(func() error {
			like, _ := d.elsewhere.Standing(seed.account) // it has just been saved
			like.Written.Name, like.Written.Owner = name, ""
			saved, err := d.elsewhere.SaveAccount(ctx, "", like.Written, key)
			d.SecondWallet = saved.Owner
			d.chain.SetBalance(common.HexToAddress(saved.Owner), big.NewInt(1e18))
			return err
		})
		s.grant(d.elsewhere, name, seed.terms)
	}
	return s.err
}

// trade spends until the node refuses: at the cap, or once the key is revoked.
func (d *demo) trade(ctx context.Context) {
	for s := (script{ctx: ctx}); s.err == nil; s.spend(d.elsewhere, bot, 1) {
		select {
		case <-time.After(botPace):
		case <-ctx.Done():
			return
		}
	}
}
