package session_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// Each account takes 100 ms to answer.
func BenchmarkRefreshAccounts(b *testing.B) {
	for _, n := range []int{1, 20} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			var fixtures []fixture.Fixture
			for i := range n {
				service := pretend.New(fmt.Sprint("a", i))
				service.Fill(10)
				service.OnList = func(context.Context, *session.Listing) error { time.Sleep(100 * time.Millisecond); return nil }
				fixtures = append(fixtures, service.Fixture())
			}
			r := conformance.NewRig(b, fixtures...)
			for b.Loop() {
				if err := r.Refresh(r.Ctx); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func scaling(b *testing.B, run func(b *testing.B, service *pretend.Service, r *conformance.Rig, n int)) {
	for _, n := range []int{1_000, 10_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			service, r := start(b)
			b.ReportAllocs()
			run(b, service, r, n)
		})
	}
}

// A new process loads the state, lists, merges, saves and sorts.
func BenchmarkListKeys(b *testing.B) {
	scaling(b, func(b *testing.B, service *pretend.Service, r *conformance.Rig, n int) {
		service.Fill(n)
		r.List("a")
		for b.Loop() {
			m, err := session.Open(r.Options)
			if err != nil || m.Refresh(r.Ctx) != nil || len(m.Snapshot().Sessions) != n {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkRevokeAll(b *testing.B) {
	scaling(b, func(b *testing.B, service *pretend.Service, _ *conformance.Rig, n int) {
		for b.Loop() {
			b.StopTimer()
			fresh := conformance.NewRig(b, service.Fixture())
			service.Fill(n)
			b.StartTimer()
			if report := fresh.Do(fresh.PlanRevokeAll(fresh.Ctx, session.Everything{Patient: true})); len(report.Dead) != n {
				b.Fatal(report.Summary)
			}
		}
	})
}

func BenchmarkHistory(b *testing.B) {
	scaling(b, func(b *testing.B, service *pretend.Service, r *conformance.Rig, n int) {
		r.List("a")
		service.Fill(n) // each appears, which is an event
		r.List("a")
		for b.Loop() {
			m, _ := session.Open(r.Options)
			if events, err := m.History(); err != nil || len(events) != n {
				b.Fatal(len(events), err)
			}
		}
	})
}
