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
		want [3]Move // for a Looker, a Listing and a Command
	}{
		"grant":            {Operation{Action: provider.ActGrant, Expires: now.Add(time.Second)}, [3]Move{Observe, Observe, Send}},
		"spend":            {Operation{Action: provider.ActSpend}, [3]Move{Observe, Observe, Send}},
		"unfreeze":         {Operation{Action: provider.ActUnfreeze}, [3]Move{Observe, Observe, Send}},
		"cancel":           {Operation{Action: provider.ActCancel}, [3]Move{Observe, Observe, Send}},
		"revoke":           {Operation{Action: provider.ActRevoke}, [3]Move{Observe, Send, Send}},
		"freeze":           {Operation{Action: provider.ActFreeze}, [3]Move{Observe, Send, Send}},
		"lapsed grant":     {Operation{Action: provider.ActGrant, Expires: now.Add(-time.Second)}, [3]Move{Observe, Observe, Observe}},
		"cancelled grant":  {Operation{Action: provider.ActGrant, Cancelled: true}, [3]Move{Observe, Observe, Observe}},
		"overruled freeze": {Operation{Action: provider.ActFreeze, Cancelled: true}, [3]Move{Observe, Observe, Observe}},
		"done":             {Operation{Action: provider.ActRevoke, Answer: Answer{Status: provider.Done}}, [3]Move{}},
		"refused":          {Operation{Action: provider.ActGrant, Answer: Answer{Status: provider.Refused}}, [3]Move{}},
	} {
		if got := [3]Move{c.op.Next(Looker, now), c.op.Next(Listing, now), c.op.Next(Command, now)}; got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestWhatAnAnswerChanges(t *testing.T) {
	for name, c := range map[string]struct {
		op          Operation
		heard, want provider.Status
		err         error
	}{
		"an error is no answer":      {Operation{Answer: Answer{Status: provider.Waiting}}, provider.Refused, provider.Waiting, errors.New("down")},
		"cancelled, it could land":   {Operation{Cancelled: true}, provider.Unsent, provider.Unsent, nil},
		"void, it cannot":            {Operation{Cancelled: true, Void: true}, provider.Unsent, provider.Refused, nil},
		"void too late":              {Operation{Cancelled: true, Void: true}, provider.Done, provider.Done, nil},
		"what is done never reopens": {Operation{Answer: Answer{Status: provider.Done}}, provider.Unsent, provider.Done, nil},
	} {
		if c.op.Hear(provider.Outcome{Status: c.heard}, c.err, time.Now()); c.op.Status != c.want {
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
