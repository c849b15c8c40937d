package journal

import (
	"errors"
	"testing"
	"time"

	"mayfly/session/provider"
)

// The rows are those of the table in docs/architecture.md.
func TestWhoMaySendWhat(t *testing.T) {
	now := time.Now()
	for name, c := range map[string]struct {
		op   Operation
		want [3]Contact // for a read-only, a listing and an owning caller
	}{
		"grant":            {Operation{Action: provider.ActGrant, Expires: now.Add(time.Second)}, [3]Contact{Observe, Observe, Send}},
		"spend":            {Operation{Action: provider.ActSpend}, [3]Contact{Observe, Observe, Send}},
		"unfreeze":         {Operation{Action: provider.ActUnfreeze}, [3]Contact{Observe, Observe, Send}},
		"cancel":           {Operation{Action: provider.ActCancel}, [3]Contact{Observe, Observe, Send}},
		"revoke":           {Operation{Action: provider.ActRevoke}, [3]Contact{Observe, Send, Send}},
		"freeze":           {Operation{Action: provider.ActFreeze}, [3]Contact{Observe, Send, Send}},
		"lapsed grant":     {Operation{Action: provider.ActGrant, Expires: now.Add(-time.Second)}, [3]Contact{Observe, Observe, Observe}},
		"cancelled grant":  {Operation{Action: provider.ActGrant, Cancelled: true}, [3]Contact{Observe, Observe, Observe}},
		"overruled freeze": {Operation{Action: provider.ActFreeze, Cancelled: true}, [3]Contact{Observe, Observe, Observe}},
		"done":             {Operation{Action: provider.ActRevoke, Result: Result{Status: provider.Done}}, [3]Contact{}},
		"refused":          {Operation{Action: provider.ActGrant, Result: Result{Status: provider.Refused}}, [3]Contact{}},
	} {
		if got := [3]Contact{c.op.AllowedContact(ReadOnlyCaller, now), c.op.AllowedContact(ListingCaller, now), c.op.AllowedContact(OwningCaller, now)}; got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestWhatAnAnswerChanges(t *testing.T) {
	for name, c := range map[string]struct {
		op            Operation
		outcome, want provider.Status
		err           error
	}{
		"an error is no answer":      {Operation{Result: Result{Status: provider.Waiting}}, provider.Refused, provider.Waiting, errors.New("down")},
		"cancelled, it could land":   {Operation{Cancelled: true}, provider.Unsent, provider.Unsent, nil},
		"invalidated, it cannot":     {Operation{Cancelled: true, Invalidated: true}, provider.Unsent, provider.Refused, nil},
		"invalidated too late":       {Operation{Cancelled: true, Invalidated: true}, provider.Done, provider.Done, nil},
		"what is done never reopens": {Operation{Result: Result{Status: provider.Done}}, provider.Unsent, provider.Done, nil},
	} {
		c.op.ApplyOutcome(provider.Outcome{Status: c.outcome}, c.err, time.Now())
		if c.op.Status != c.want {
			t.Errorf("%s: %s, want %s", name, c.op.Status, c.want)
		}
	}
}

func TestWhichOrderCancelsWhich(t *testing.T) {
	op := func(id string, action provider.Action, targets ...string) *Operation {
		return &Operation{ID: id, Action: action, Targets: targets}
	}
	for _, c := range []struct {
		later, earlier *Operation
		want           bool
	}{
		{op("2", provider.ActRevoke, "a", "b"), op("1", provider.ActGrant, "b"), true},
		{op("2", provider.ActRevoke, "a"), op("1", provider.ActExtend, "a"), true},
		{op("2", provider.ActExtend, "a"), op("1", provider.ActExtend, "a"), true},
		{op("2", provider.ActFreeze), op("1", provider.ActUnfreeze), true},
		{op("2", provider.ActRevoke, "a"), op("1", provider.ActGrant, "b"), false},
		{op("2", provider.ActExtend, "a"), op("1", provider.ActRevoke, "a"), false},
		{op("1", provider.ActGrant, "a"), op("1", provider.ActGrant, "a"), false},
	} {
		if got := c.later.Overrides(c.earlier); got != c.want {
			t.Errorf("%+v after %+v: %v", c.later, c.earlier, got)
		}
	}
}
