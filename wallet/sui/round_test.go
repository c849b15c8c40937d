package sui_test

import (
	"context"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/wallet/sui"
)

func TestARoundAsksAgainOnlyWhatItHasShownToBeOld(t *testing.T) {
	for name, c := range map[string]struct {
		between func(*bench, context.Context)
		second  string // of the checkpoint in a reply to Tip; the others have 00
		asked   int32
	}{
		"nothing": {func(*bench, context.Context) {}, "00", 1},
		"a reply of about the same time": {func(b *bench, ctx context.Context) {
			must(b.sim.Activate(b.sim.Dapp(), payee, time.Hour))
			must(b.Tip(ctx))
		}, "01", 1},
		"a much later reply": {func(b *bench, ctx context.Context) { must(b.Tip(ctx)) }, "30", 2},
		"a later event": {func(b *bench, ctx context.Context) {
			must(b.sim.Activate(b.sim.Dapp(), payee, time.Hour))
			must(0, b.Events(ctx, sui.EventFilter{Sender: b.Owner}, func(sui.Event) bool { return true }))
		}, "00", 2},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, suisim.Options{})
			var asked atomic.Int32
			b.rewrite.Store(new(func(request, reply string) string {
				if strings.Contains(request, "query Objects") {
					asked.Add(1)
				}
				second := "00"
				if strings.Contains(request, "query Tip") {
					second = c.second
				}
				return timestamp.ReplaceAllString(reply, `"timestamp":"2030-01-01T00:00:`+second+`Z"`)
			}))
			ctx, round := sui.Begin(b.ctx)
			defer round.End()
			must(b.Objects(ctx, sui.Clock.ID))
			c.between(b, ctx)
			if found := must(b.Objects(ctx, sui.Clock.ID)); len(found) != 1 || asked.Load() != c.asked {
				t.Errorf("%d found in %d requests, want %d", len(found), asked.Load(), c.asked)
			}
			ctx, next := sui.Begin(ctx)
			defer next.End()
			must(b.Objects(ctx, sui.Clock.ID))
			if asked.Load() != c.asked+1 {
				t.Error("a new round used an answer of the last")
			}
		})
	}
}

var timestamp = regexp.MustCompile(`"timestamp":"[^"]*"`)
