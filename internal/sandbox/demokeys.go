package sandbox

import (
	"context"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/keyring"
	"mayfly/session"
)

func (d *demo) seedClearnode(s *script) {
	s.grant(d.elsewhere, "clearnode", session.Values{"label": botLabel, "app": botLabel, "ttl": "6h", "allow": "usdc=500"})
	s.spend(d.elsewhere, botLabel, 430, "usdc")
	s.grant(d.here, "clearnode", session.Values{"label": "Old laptop", "app": "clearnode", "ttl": "20d"})
	s.grant(d.here, "clearnode", session.Values{"label": "Chess", "app": "Chess", "ttl": "2h", "allow": "usdc=100 eth=0.05"})
	s.spend(d.here, "Chess", 45, "usdc")
}

func (d *demo) seedFilecoin(s *script) {
	s.grant(d.here, "filecoin", session.Values{"label": "Photo sync", "ttl": "3m"})
	s.grant(d.elsewhere, "filecoin", session.Values{"label": "CI deploy", "ttl": "7d", "permission": "full"})
	s.refresh(d.here, "filecoin")
}

func (d *demo) seedSui(s *script) {
	// A key for an hour that was granted ninety minutes ago is past its expiry, but is
	// still accepted until the epoch ends.
	const ago = 90 * time.Minute
	d.sui.ShiftClock(-ago)
	s.grant(d.here, "dubhe", session.Values{"label": "Dungeon", "app": "Dungeon", "ttl": "1h"})
	d.sui.ShiftClock(ago)

	d.sui.AddDapp("Harvest")
	harvest := s.grant(d.here, "dubhe", session.Values{"label": "Harvest", "app": "Harvest", "ttl": "1d", "fund": "0.5"})
	s.do(func() error { return d.sui.RecordWrites(harvest.Key, 320) })
	s.grant(d.here, "memwal", session.Values{"label": "Notes agent", "ttl": "30d"})
	s.refresh(d.here, "dubhe")
}

func (d *demo) seedInjective(s *script) {
	// This key is like the one that a trading app's Auto-Sign leaves behind.
	s.grant(d.elsewhere, "injective", session.Values{"ttl": "30d", "permission": "trade"})
	s.grant(d.here, "injective", session.Values{"label": "Payouts", "ttl": "8h", "allow": "inj=5", "fee-allowance": "0.01"})
	s.spend(d.here, "Payouts", 2, "inj")
}

func (d *demo) seedOthers(s *script) {
	s.grant(d.here, "nitronode", session.Values{"label": "Tip jar", "ttl": "12h", "permission": "usdc"})
	s.grant(d.here, "turnkey", session.Values{"label": "Web login", "ttl": "45m"})
}

// seedSecondWallet grants keys of an owner that the demo's home has no account for, so
// that a scan of its address has something to find.
func (d *demo) seedSecondWallet(s *script) {
	ownerKey, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		s.err = err
		return
	}
	s.do(func() error { return d.addSecondAccount(s.ctx, "second-filecoin", "filecoin", ownerKey) })
	s.grant(d.elsewhere, "second-filecoin", session.Values{"label": "Old server", "ttl": "90d"})
	s.do(func() error { return d.addSecondAccount(s.ctx, "second-nitronode", "nitronode", ownerKey) })
	s.grant(d.elsewhere, "second-nitronode", session.Values{"app": "poker", "ttl": "2d"})
}

// addSecondAccount adds to d.elsewhere a copy of its account copyOf, owned by ownerKey.
// It records that owner as d.SecondWallet, and gives it 1 FIL for gas.
func (d *demo) addSecondAccount(ctx context.Context, name, copyOf string, ownerKey keyring.Secret) error {
	original, err := d.elsewhere.Standing(copyOf)
	if err != nil {
		return err
	}
	account := original.Written // These are the settings as config.toml has them.
	account.Name = name
	account.Owner = "" // It follows from the key.
	const replacesNone = ""
	saved, err := d.elsewhere.SaveAccount(ctx, replacesNone, account, ownerKey)
	if err != nil {
		return err
	}
	d.SecondWallet = saved.Owner
	d.chain.SetBalance(common.HexToAddress(saved.Owner), big.NewInt(1e18))
	return nil
}
