package session_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

func clue(n int, odds session.Odds) session.Clue {
	return session.Clue{File: "app.log", Line: n, Odds: odds, Bytes: func() [32]byte { return sha256.Sum256(fmt.Append(nil, n)) }}
}

// keyOf is the session whose secret is clue n.
func keyOf(t *testing.T, n int) session.Session {
	raw := clue(n, 0).Bytes()
	secret, _ := keyring.NewSecret(keyring.Secp256k1, raw[:])
	key, err := wallet.EVMIdentity().KeyOf(secret)
	if err != nil {
		t.Fatal(err)
	}
	return session.Session{Key: key}
}

func clues(list ...session.Clue) session.Leak {
	return session.Leak{Search: func(_ context.Context, found func(session.Clue)) []session.Verdict {
		for _, c := range list {
			found(c)
		}
		return nil
	}}
}

func TestAMissIsNoAllClear(t *testing.T) {
	service, r := start(t)
	if report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(clue(1, 0)))); !report.Finished() || !strings.Contains(report.Summary, "none is live") {
		t.Errorf("with no live key: %+v", report)
	}
	service.Add(keyOf(t, 2), keyOf(t, 3))
	report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(clue(1, 0))))
	if report.Finished() || !strings.HasPrefix(report.Summary, "Nothing was revoked") || !strings.Contains(fmt.Sprint(report.Unchecked), "revoke --all") {
		t.Errorf("a miss: %+v", report)
	}
	for range 2 { // the second time it is dead already
		if report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(clue(2, 0)))); !report.Finished() || fmt.Sprint(*report.Dead[0].Found) != "[app.log:2]" {
			t.Errorf("a match: %+v", report)
		} else if notes := fmt.Sprint(report.Notes); !strings.Contains(notes, "1 other key") || !strings.Contains(notes, "revoke --all") {
			t.Errorf("the key that stays live goes unmentioned: %s", notes)
		}
	}
}

func TestAKeyIsRevokedWhileTheSearchGoesOn(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	service.Add(keyOf(t, 1), keyOf(t, 2), keyOf(t, 3))
	change, err := r.PlanRevokeLeaked(r.Ctx, session.Leak{Search: func(ctx context.Context, found func(session.Clue)) []session.Verdict {
		found(clue(1, session.OddsGood))
		for slices.Contains(service.Live(), keyOf(t, 1).Key) && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		found(clue(2, session.OddsLong))
		return []session.Verdict{{Account: "a.7z", Reason: "packed"}}
	}})
	if err != nil || change.Idle || !strings.Contains(fmt.Sprint(change.Review), "Still searching") {
		t.Fatalf("%+v, %v", change, err)
	}
	report := r.Do(change, nil)
	if report.Summary != "2 keys confirmed dead; 1 could not be checked" || !slices.Equal(service.Live(), []string{keyOf(t, 3).Key}) {
		t.Errorf("%+v", report)
	}
}

func TestAPasswordHoldsNoOtherKeyUp(t *testing.T) {
	service, r := start(t)
	service.Add(keyOf(t, 1))
	locked := session.Clue{File: "keystore", Unlock: func(context.Context) (session.Candidates, error) {
		return nil, fmt.Errorf("asked with %d live", len(service.Live()))
	}}
	if report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(locked, clue(1, 0)))); len(report.Unchecked) != 1 || report.Unchecked[0].Reason != "asked with 0 live" {
		t.Errorf("%+v", report)
	}
}

func TestAKeyIsFoundPastTheCluesThatAreTriedInFull(t *testing.T) {
	t.Parallel()
	const hashes = 6000
	service, r := start(t)
	service.Add(keyOf(t, hashes))
	var list []session.Clue
	for n := range hashes + 1 {
		list = append(list, clue(n, session.OddsPoor))
	}
	report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(list...)))
	if len(report.Dead) != 1 || !report.Finished() || !strings.Contains(fmt.Sprint(report.Notes), "1001 of the less likely") {
		t.Errorf("%+v", report)
	}
}

func TestAKeyThatWasListedTooLateIsNotCleared(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	service.Add(keyOf(t, 0))
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		service.Add(session.Session{Key: pretend.Key(7)})
		return session.Outcome{}, nil
	}
	list := []session.Clue{clue(0, session.OddsGood)}
	for n := 1; n < 6000; n++ {
		list = append(list, clue(n, session.OddsPoor))
	}
	leak := clues(list...)
	leak.Patient = true
	if report := r.Do(r.PlanRevokeLeaked(r.Ctx, leak)); len(report.Unchecked) != 1 || report.Unchecked[0].Key != pretend.Key(7) {
		t.Errorf("%+v", report)
	}
}

func TestAnInterruptedSearchSaysSo(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	stuck := session.Leak{Search: func(_ context.Context, found func(session.Clue)) []session.Verdict {
		found(clue(1, session.OddsGood))
		<-t.Context().Done() // as a read of a pipe is
		return nil
	}}
	brief, stop := context.WithTimeout(r.Ctx, 50*time.Millisecond)
	defer stop()
	if _, err := r.PlanRevokeLeaked(brief, stuck); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("before the review: %v", err)
	}
	service.Add(keyOf(t, 1))
	ctx, cancel := context.WithCancel(r.Ctx)
	defer cancel()
	change, err := r.PlanRevokeLeaked(ctx, stuck)
	if err != nil {
		t.Fatal(err)
	}
	report, _ := change.Run(ctx, func(p session.Progress) {
		if p.Stage == "searching" {
			cancel()
		}
	})
	if len(report.Dead) != 1 || !strings.Contains(fmt.Sprint(report.Unchecked), "interrupted") {
		t.Errorf("after it: %+v", report)
	}
}

func TestAReviewTellsOfAMiss(t *testing.T) {
	service, r := start(t)
	want := func(when string, missed bool) {
		t.Helper()
		leak := clues(clue(1, 0))
		leak.Patient = true
		if c, err := r.PlanRevokeLeaked(r.Ctx, leak); err != nil || c.Missed != missed {
			t.Errorf("%s: %+v, %v", when, c, err)
		}
	}
	own := keyOf(t, 2)
	own.Own = true
	service.Add(own)
	want("with only Mayfly's own key", false)
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("it is down") }
	want("with the account unread", true)
	service.OnList = nil
	service.Add(keyOf(t, 3))
	want("with a live key", true)
}
