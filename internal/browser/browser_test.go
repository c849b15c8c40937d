package browser

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
)

// tab plays the page, without a network, so that the clock can be synctest's.
type tab struct {
	*Server
	t        *testing.T
	links    []Link
	token    string
	closeTab context.CancelFunc
	shown    atomic.Pointer[request]
}

func inBubble(t *testing.T, test func(*testing.T, *tab)) {
	synctest.Test(t, func(t *testing.T) {
		p := &tab{t: t, Server: &Server{httpServer: &http.Server{}}}
		p.Invite = func(l Link) func() {
			p.links = append(p.links, l)
			return func() {}
		}
		defer p.Close(nil)
		test(t, p)
	})
}

func (p *tab) post(ctx context.Context, path, token, body string) (status int, r reply) {
	request := httptest.NewRequestWithContext(ctx, http.MethodPost, "http://localhost:7"+path, strings.NewReader(body))
	request.Header.Set("Origin", "http://localhost:7")
	request.Header.Set(tokenHeader, token)
	w := httptest.NewRecorder()
	p.handler().ServeHTTP(w, request)
	_ = json.Unmarshal(w.Body.Bytes(), &r) // a refusal has no body
	return w.Code, r
}

// open claims the latest link, and polls until closeTab is called.
func (p *tab) open() {
	_, link, _ := strings.Cut(p.links[len(p.links)-1].URL, "#")
	_, claimed := p.post(p.t.Context(), "/claim", link, "{}")
	ctx, closeTab := context.WithCancel(p.t.Context())
	p.token = claimed.Token
	p.closeTab = closeTab
	go func() {
		for update := (reply{}); ctx.Err() == nil && !update.Done; {
			_, update = p.post(ctx, "/poll", claimed.Token, fmt.Sprintf(`{"version":%d}`, update.Version))
			p.shown.Store(update.Request)
		}
	}()
	synctest.Wait()
}

// report posts about the request that the page is showing, and returns the HTTP status.
func (p *tab) report(path, more string) int {
	status, _ := p.post(p.t.Context(), path, p.token, fmt.Sprintf(`{"id":%d%s}`, p.shown.Load().ID, more))
	synctest.Wait()
	return status
}

func (p *tab) ask(ctx context.Context, r provider.WalletRequest) (outcome func() (string, error)) {
	var answer json.RawMessage
	done := make(chan error, 1)
	go func() {
		var err error
		answer, err = p.Ask(ctx, r)
		done <- err
	}()
	synctest.Wait()
	return func() (string, error) {
		err := <-done
		return string(answer), err
	}
}

var transaction = provider.WalletRequest{Method: "eth_sendTransaction", Once: true}

func TestOnlyARequestThatTheWalletHadCanStillBeApproved(t *testing.T) {
	endings := map[string]func(*tab, context.CancelFunc){
		"closed tab": func(p *tab, _ context.CancelFunc) { p.closeTab() },
		"time-out":   func(*tab, context.CancelFunc) {},
		"skipped":    func(p *tab, _ context.CancelFunc) { p.report("/skip", "") },
		"Ctrl+C":     func(_ *tab, interrupt context.CancelFunc) { interrupt() },
	}
	for name, end := range endings {
		for _, want := range []error{provider.ErrNotAsked, provider.ErrNoAnswer} {
			inBubble(t, func(t *testing.T, p *tab) {
				ctx, interrupt := context.WithCancel(t.Context())
				defer interrupt()
				outcome := p.ask(ctx, transaction)
				p.open()
				if errors.Is(want, provider.ErrNoAnswer) {
					p.report("/begin", "")
				}
				began, late := time.Now(), *p.shown.Load()
				end(p, interrupt)
				if _, err := outcome(); !errors.Is(err, want) || (time.Since(began) > time.Minute) != (name == "time-out") {
					t.Errorf("%s: %v after %s, want %v", name, err, time.Since(began), want)
				}
				synctest.Wait()
				p.shown.Store(&late)
				if p.report("/begin", "") != http.StatusConflict {
					t.Errorf("%s: the page may still ask the wallet", name)
				}
			})
		}
	}
}

func TestATransactionReachesTheWalletOnce(t *testing.T) {
	inBubble(t, func(t *testing.T, p *tab) {
		outcome := p.ask(t.Context(), transaction)
		p.open()
		statuses := fmt.Sprint(p.report("/answer", `,"result":1`), p.report("/begin", ""), p.report("/answer", `,"again":true`), p.report("/begin", ""), p.report("/begin", ""))
		if _, err := outcome(); statuses != "409 200 200 200 409" || !errors.Is(err, provider.ErrNoAnswer) {
			t.Errorf("%s, %v", statuses, err)
		}
	})
}

func TestRequestsTakeTurnsInOneTabAndAreTimedFromTheirOwn(t *testing.T) {
	inBubble(t, func(t *testing.T, p *tab) {
		ctx := prompt.Counting(t.Context(), 2)
		outcomes := []func() (string, error){
			p.ask(ctx, provider.WalletRequest{Method: "m", Account: "a"}), p.ask(ctx, provider.WalletRequest{Method: "m", Account: "b"}),
		}
		p.open()
		for i, outcome := range outcomes {
			time.Sleep(userTimeout - time.Minute)
			shown := *p.shown.Load()
			p.report("/begin", "")
			p.report("/answer", fmt.Sprintf(`,"result":%d`, i))
			if answer, err := outcome(); answer != fmt.Sprint(i) || shown.Number != i+1 || shown.Of != 2 || len(p.links) != 1 {
				t.Errorf("%s, %v, as prompt %d of %d, after %d links", answer, err, shown.Number, shown.Of, len(p.links))
			}
		}
	})
}

func TestAClosedTabIsOpenedAgainOnlyForAnotherChange(t *testing.T) {
	inBubble(t, func(t *testing.T, p *tab) {
		ctx := prompt.Counting(t.Context(), 2)
		outcome := p.ask(ctx, transaction)
		p.open()
		p.closeTab()
		_, _ = outcome()
		if _, err := p.Ask(ctx, transaction); !errors.Is(err, provider.ErrNotAsked) || len(p.links) != 1 {
			t.Errorf("%v, after %d links", err, len(p.links))
		}
		outcome, old := p.ask(prompt.Counting(t.Context(), 1), transaction), p.token
		if status, _ := p.post(t.Context(), "/poll", old, "{}"); len(p.links) != 2 || status != http.StatusForbidden {
			t.Fatalf("%d links, and the old tab gets %d", len(p.links), status)
		}
		p.links[1].Skip()
		if _, err := outcome(); !errors.Is(err, provider.ErrNotAsked) {
			t.Error(err)
		}
	})
}
