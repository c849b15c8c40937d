package session

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
)

// Ask implements Browser. Background work never reaches the user's browser.
func (e *env) Ask(ctx context.Context, r WalletRequest) (json.RawMessage, error) {
	if err := prompt.Allowed(ctx); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotAsked, err)
	}
	if Unasked(ctx) || e.a.m.options.Browser == nil {
		return nil, fmt.Errorf("%w, since this run opens no browser; run 'mayfly list' to be asked", ErrNotAsked)
	}
	standing := e.a.standing()
	r.Account, r.Where, r.Mainnet = e.a.Name, standing.Where(), standing.Mainnet
	defer prompt.InWallet(ctx)()
	return e.a.m.options.Browser.Ask(ctx, r)
}

// AskAddress has the user pick a wallet in the browser, of one kind or of any,
// and returns the address that it offers, as typed input yet to be checked.
func (m *Manager) AskAddress(ctx context.Context, kind WalletKind) (address string, err error) {
	if m.options.Browser == nil {
		return "", errors.New("this run opens no browser; give the address")
	}
	answer, err := m.options.Browser.Ask(prompt.For(ctx, prompt.Purpose{Title: "Whose keys?"}), WalletRequest{Kind: kind})
	if err == nil && json.Unmarshal(answer, &address) != nil {
		err = errors.New("the wallet gave no address; try again")
	}
	return address, err
}

// purpose is what the page tells of the operation, beside the wallet's own dialog.
func (s *sender) purpose(ctx context.Context) context.Context {
	if !s.a.Browser() {
		return ctx
	}
	op, keys := s.op, slices.Clone(s.keys)
	p := prompt.Purpose{Title: strings.ToUpper(string(op.Action[:1])) + string(op.Action[1:]), Facts: slices.Clone(op.Effects)}
	for i := 0; s.keys == nil && i < len(op.Targets); i++ {
		key, _ := s.a.m.session(op.Targets[i])
		keys = append(keys, key)
	}
	for _, key := range keys {
		p.Keys = append(p.Keys, prompt.Key{Address: key.Key, Label: clean(key.Label)})
	}
	switch {
	case len(op.Permissions) > 0:
		p.Title += " " + strings.Join(op.Permissions, ", ")
	case op.Action == ActSettle:
		p.Title += " a key's usage"
	case len(keys) == 1:
		p.Title += " a key"
	case len(keys) > 1:
		p.Title += " " + text.Count(len(keys), "key")
	case op.Action == ActCancel:
		p.Title += " " + op.Summary
	default:
		p.Title += " the account"
	}
	if !op.Expires.IsZero() {
		p.Facts = slices.Insert(p.Facts, 0, "Expires at "+op.Expires.UTC().Format("15:04 UTC, 2 January 2006"))
	}
	if fee := cmp.Or(s.plan.Fee, "none"); fee != "none" {
		p.Facts = append(p.Facts, "Fee: "+s.a.say(fee))
	}
	prompt.TallyOf(ctx).Expect(s.plan.Prompts)
	return prompt.For(ctx, p)
}
