package yellowtest

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/internal/prompt"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// Browser is a signing page with a wallet in it. It shows one request at a time, in the
// order of their arrival.
type Browser struct {
	// Delay is how long the user takes over each request.
	Delay time.Duration
	// Failures holds the error for each signature in turn. Nil approves, as does its end.
	Failures []error
	// Signature, if set, replaces every signature.
	Signature string
	// Prompts holds the purpose of each signature that was asked for.
	Prompts []prompt.Purpose

	keys map[string]*wallet.Local
	page chan struct{}
}

// InBrowser returns a Manager whose accounts, one for each fixture, sign in a Browser.
func InBrowser(t *testing.T, fixtures ...fixture.Fixture) (*conformance.Rig, *Browser) {
	browser := &Browser{keys: map[string]*wallet.Local{}, page: make(chan struct{}, 1)}
	fixtures = slices.Clone(fixtures)
	for i := range fixtures {
		f := &fixtures[i]
		browser.keys[f.Account.Owner] = Must(wallet.NewLocal(f.OwnerKey))(t)
		f.OwnerKey = keyring.Secret{}
		f.Account.Name = fmt.Sprint("account", i)
		f.Account.OwnerKey = ""
		f.Account.Signer = session.BrowserSigner
	}
	rig := conformance.NewRig(t, fixtures...)
	rig.Options.Browser = browser
	return rig.Reopen(), browser
}

// Ask implements provider.Browser.
func (b *Browser) Ask(ctx context.Context, request session.WalletRequest) (json.RawMessage, error) {
	b.page <- struct{}{}
	defer func() { <-b.page }()
	time.Sleep(b.Delay)
	if request.Method == "" {
		return json.Marshal(request.Owner)
	}

	number := len(b.Prompts)
	b.Prompts = append(b.Prompts, prompt.PurposeOf(ctx))
	if number < len(b.Failures) && b.Failures[number] != nil {
		return nil, b.Failures[number]
	}
	if b.Signature != "" {
		return json.Marshal(b.Signature)
	}
	signature, err := signRequest(ctx, b.keys[request.Owner], request)
	if err != nil {
		return nil, err
	}
	return json.Marshal(fmt.Sprintf("0x%x", signature))
}

func signRequest(ctx context.Context, key *wallet.Local, request session.WalletRequest) ([]byte, error) {
	var params [2]string
	if err := json.Unmarshal(request.Params, &params); err != nil {
		return nil, err
	}
	if request.Method == "personal_sign" {
		return key.SignText(ctx, common.FromHex(params[0]))
	}
	var typed apitypes.TypedData
	if err := json.Unmarshal([]byte(params[1]), &typed); err != nil {
		return nil, err
	}
	return key.SignTyped(ctx, typed)
}

// The ways in which a Browser's user or wallet can fail a request.
var (
	ErrDecline = &session.WalletError{Code: 4001, Message: "no"}
	ErrDevice  = &session.WalletError{Code: -32603, Message: "the device is locked"}
	ErrSkip    = fmt.Errorf("%w: you skipped it", session.ErrNoAnswer)
)

// WantOneKeyLostPerFailure revokes four keys, at one prompt each, and fails all but the third.
func WantOneKeyLostPerFailure(t *testing.T, rig *conformance.Rig, browser *Browser, keys []string) {
	t.Helper()
	change := Must(rig.PlanRevoke(rig.Ctx, keys, nil))(t)
	browser.Prompts = nil
	browser.Failures = []error{ErrDecline, ErrSkip, nil, ErrDevice}
	report := rig.Do(change, nil)
	if len(browser.Prompts) != 4 || len(report.Alive) != 3 || len(report.Dead) != 1 {
		t.Fatalf("after %d prompts, the report is %+v", len(browser.Prompts), report)
	}

	causes := map[int]string{0: "declined", 1: "you skipped it", 3: "the device is locked"}
	for number, cause := range causes {
		key := browser.Prompts[number].Keys[0].Address
		isExplained := func(v session.Verdict) bool { return v.Key == key && strings.Contains(v.Reason, cause) }
		if !slices.ContainsFunc(report.Alive, isExplained) {
			t.Errorf("%s is not reported as live with the cause %q: %+v", key, cause, report.Alive)
		}
	}
	if _, standing := rig.List("account0"); len(standing.Unsettled) > 0 {
		t.Errorf("left over: %+v", standing.Unsettled)
	}
}
