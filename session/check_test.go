package session_test

import (
	"strings"
	"testing"
	"time"

	"mayfly/internal/show"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestTheEarliestPermissionCounts(t *testing.T) {
	service, r := start(t)
	now := time.Now()
	soon, late := now.Add(5*time.Minute), now.Add(48*time.Hour)
	service.Add(session.Session{Key: pretend.Key(1), ExpiresAt: late, Permissions: []session.Permission{
		{Name: "gone", ExpiresAt: now.Add(-time.Hour)}, {Name: "write", ExpiresAt: soon}, {Name: "read", ExpiresAt: late},
	}})
	s := r.Show(pretend.Key(1))
	for asked, want := range map[string]string{"": "loses a permission in 4m", "write": "loses a permission in 4m", "read": "it is active"} {
		answer, err := r.Check(r.Ctx, s, session.Limits{ExpiresWithin: time.Hour, Permissions: strings.Fields(asked)})
		if err != nil || !strings.Contains(answer.Explain(&s), want) {
			t.Errorf("%q: %+v, %v", asked, answer, err)
		}
	}
	if left := show.Countdown(&s, now.Add(time.Second)); !strings.HasPrefix(left, "4m") || !s.Urgent(now) || !strings.Contains(strings.Join(show.Flags(&s), ""), "last longer") {
		t.Errorf("the row says %s, %v", left, show.Flags(&s))
	}
}
