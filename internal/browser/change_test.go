package browser

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"mayfly/session"
	"mayfly/session/provider"
)

var (
	oneKey     = []session.Verdict{{Account: "a", ID: "3f9a", Reason: "declined"}}
	allRevoked = session.Report{Dead: oneKey}
	notRevoked = session.Report{Alive: oneKey}
)

func TestOnlyARunWhoseEveryChangeSucceededEndsAsASuccess(t *testing.T) {
	broken := errors.New("broken")
	finishing := func(reports ...session.Report) func(*Server) {
		return func(s *Server) {
			for _, report := range reports {
				s.Track().Finish(report, nil)
			}
		}
	}
	tests := map[string]struct {
		run    func(*Server)
		runErr error
		want   grade
	}{
		"revoked":               {run: finishing(allRevoked), want: success},
		"still live":            {run: finishing(notRevoked), want: failure},
		"unchecked":             {run: finishing(session.Report{Unchecked: oneKey}), want: failure},
		"some of each":          {run: finishing(session.Report{Dead: oneKey, Alive: oneKey}), want: partial},
		"something left behind": {run: finishing(session.Report{Dead: oneKey, LeftBehind: []string{"rewards"}}), want: partial},
		"an alarm":              {run: finishing(session.Report{Dead: oneKey, Alarms: []string{"!"}}), want: partial},
		"success after failure": {run: finishing(notRevoked, allRevoked), want: partial},
		"error after success":   {run: finishing(allRevoked), runErr: broken, want: partial},
		"error before a change": {run: finishing(), runErr: broken, want: failure},
		"error in a change":     {run: func(s *Server) { s.Track().Finish(session.Report{}, broken) }, want: failure},
		"declined":              {run: func(s *Server) { s.Track().Cancel() }, want: failure},
		"left at the review":    {run: func(s *Server) { s.Track().AwaitAnswer("Revoke") }, want: failure},
		"no result":             {run: func(s *Server) { s.Track() }, want: failure},
	}
	for name, test := range tests {
		s := &Server{Front: Terminal}
		test.run(s)
		s.Close(test.runErr)
		got := s.overallOutcome()
		hasNextStep := len(got.Next) > 0
		if got.Grade != test.want || hasNextStep == (test.want == success) {
			t.Errorf("%s: %+v, want %s", name, got, test.want)
		}
	}
}

func TestTheDashboardsPageShowsOnlyTheLatestChanges(t *testing.T) {
	s := &Server{Front: Dashboard}
	slow := s.Track()
	s.Track().Finish(allRevoked, nil)
	if got := s.overallOutcome(); got != nil {
		t.Errorf("while a change runs: %+v", got)
	}
	slow.Finish(notRevoked, nil)
	if got := s.overallOutcome(); got.Grade != partial {
		t.Errorf("after two changes at once: %+v", got)
	}
	retry := s.Track()
	retry.Finish(allRevoked, nil)
	retry.Cancel()
	if got := s.overallOutcome(); got.Grade != success {
		t.Errorf("after a retry: %+v", got)
	}
}

func TestLeavingAReviewDoesNotSpoilAnotherChangesResult(t *testing.T) {
	s := &Server{Front: Dashboard}
	running := s.Track()
	s.Track().Cancel()
	running.Finish(allRevoked, nil)
	if got := s.overallOutcome(); got.Grade != success {
		t.Errorf("%+v", got)
	}
}

func TestAnErrorReachesThePageWithoutSecretsOrControlCharacters(t *testing.T) {
	s := &Server{Secrets: []string{"hunter2"}}
	s.Close(errors.New("no key hunter2\u202e"))
	if got := strings.Join(s.overallOutcome().Summary, " "); !strings.HasPrefix(got, "no key (hidden)") || strings.Contains(got, "\u202e") {
		t.Errorf("%q", got)
	}
}

func TestARefusalStandsUntilTheWalletIsAskedAgain(t *testing.T) {
	for _, askedAgain := range []bool{false, true} {
		inBubble(t, func(t *testing.T, p *tab) {
			outcome := p.ask(t.Context(), transaction)
			p.open()
			p.report("/begin", "")
			p.report("/answer", `,"again":true,"error":{"code":4001}`)
			if askedAgain && p.report("/begin", "") != http.StatusOK {
				t.Error("a refused transaction cannot be tried again")
			}
			p.closeTab()
			_, err := outcome()
			_, isRefusal := errors.AsType[*provider.WalletError](err)
			if isRefusal == askedAgain || errors.Is(err, provider.ErrNoAnswer) != askedAgain {
				t.Errorf("asked again: %t; got %v", askedAgain, err)
			}
		})
	}
}

func TestThePageReportsTheOtherKindsOfWallet(t *testing.T) {
	inBubble(t, func(t *testing.T, p *tab) {
		outcome := p.ask(context.Background(), provider.WalletRequest{})
		p.open()
		p.report("/answer", `,"result":"0x1","kinds":["sui","ethereum","sui","unheard of"]`)
		_, _ = outcome()
		if got := fmt.Sprint(p.OtherWalletKinds(provider.EthereumWallet)); got != "[sui]" {
			t.Error(got)
		}
	})
}
