package session

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// grantKind separates the commands that grant, so that neither is taken for a retry
// of the other. The values are part of stored command digests.
type grantKind string

const (
	lastingGrant   grantKind = "grant"
	temporaryGrant grantKind = "temporary"
)

// PlanGrant plans a new key on the typed terms. If an identical command was
// interrupted, the change finishes that grant instead.
func (m *Manager) PlanGrant(ctx context.Context, account string, typed Values) (*Change, error) {
	return m.planGrant(ctx, account, typed, lastingGrant)
}

// PlanTemporaryGrant is PlanGrant for a key that the caller will revoke itself, before
// it closes the Manager. If it does not, the key is shown with RevokeRequested.
// Neither of the two finishes a grant that the other began.
func (m *Manager) PlanTemporaryGrant(ctx context.Context, account string, typed Values) (*Change, error) {
	return m.planGrant(ctx, account, typed, temporaryGrant)
}

func (m *Manager) planGrant(ctx context.Context, accountName string, typed Values, kind grantKind) (*Change, error) {
	m.followFiles()
	a, err := m.accounts.Named(accountName)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(a.Err, m.refuseSecret(TermKey, typed[TermKey])); err != nil {
		return nil, err
	}
	request, err := readAccountAndTerms(ctx, a, typed)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(request.Key, a.Owner) {
		return nil, Invalid(TermKey, "that is the owner itself; give the session key's address")
	}

	grant, err := planNewKey(ctx, a, Grant{Request: request}, grantDigests(a, kind, typed, request))
	if err != nil {
		return nil, err
	}
	draft, _ := grant.draftReview()
	steps := []step{grant.run}
	if kind == temporaryGrant {
		grant.lease = "lease-" + grant.Op.ID
		steps = []step{m.takeLease(grant.lease), grant.run}
	}
	c := m.newChange(ActGrant, "Grant a key", draft, steps...)
	c.setSubmission(grant.Submission)
	c.Idle = grant.IsOldPayment()
	c.requireSigner(a)
	return c, nil
}

// takeLease returns a step that holds a temporary key's lock until the Manager is closed
// or the process dies. If the key is live after that, its row says that it was not revoked.
func (m *Manager) takeLease(name string) step {
	return func(ctx context.Context, _ *execution) error {
		// If the lock cannot be taken, the row at worst shows that warning too early.
		release, _ := m.accounts.Locks.TakeTemporary(ctx, name)
		m.mu.Lock()
		defer m.mu.Unlock()
		m.leases = append(m.leases, release)
		return nil
	}
}

// readAccountAndTerms lists the account, and parses the terms by the service's clock.
func readAccountAndTerms(ctx context.Context, a *account.Account, typed Values) (Request, error) {
	// A mistake is reported without asking the service, unless its clock matters.
	_, termsErr := parseTerms(a, typed)
	if termsErr != nil && !input.IsDate(typed[TermTTL]) {
		return Request{}, termsErr
	}
	if err := a.Refresh(ctx, account.Normal); err != nil {
		return Request{}, cmp.Or(termsErr, fmt.Errorf("nothing was granted, because %s cannot be read: %w", a.Name, err))
	}
	return parseTerms(a, typed)
}

// grantDigests identifies a grant command in two ways. The terms as typed recognise
// a date, which is a shorter lifetime at each retry. The terms as parsed recognise
// another spelling of the same terms.
func grantDigests(a *account.Account, kind grantKind, typed Values, request Request) []string {
	asTyped := []string{string(kind)}
	for _, name := range slices.Sorted(maps.Keys(typed)) {
		field, _ := a.Service.Term(name)
		if typed[name] != "" && typed[name] != field.Default {
			asTyped = append(asTyped, name, typed[name])
		}
	}
	asParsed, _ := json.Marshal(request) // A Request has only plain fields.
	return []string{state.Digest(asTyped...), state.Digest(string(kind), string(asParsed))}
}

// Suggest returns the values that the service offers for a grant term, if it offers any.
func (m *Manager) Suggest(ctx context.Context, account, term string) (choices []Choice) {
	a, err := m.accounts.Named(account)
	if err != nil {
		return nil
	}
	suggester, ok := a.Provider.(Suggester)
	if !ok {
		return nil
	}
	choices, _ = suggester.Suggest(prompt.Unasked(ctx), term) // Planning the grant reports any fault.
	return lists.Map(choices, func(choice Choice) Choice {
		choice.Value = text.Clean(choice.Value)
		choice.Help = text.Clean(choice.Help)
		return choice
	})
}
