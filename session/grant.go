package session

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// PlanGrant prepares a new key on the typed terms. If an earlier grant on the
// same terms was interrupted, the change finishes that one instead.
func (m *Manager) PlanGrant(ctx context.Context, account string, typed Values) (*Change, error) {
	return m.planGrant(ctx, account, typed, string(ActGrant))
}

// PlanTemporaryGrant is PlanGrant for a key that the caller will revoke itself.
// Neither takes up a grant that the other began.
func (m *Manager) PlanTemporaryGrant(ctx context.Context, account string, typed Values) (*Change, error) {
	return m.planGrant(ctx, account, typed, "temporary")
}

func (m *Manager) planGrant(ctx context.Context, account string, typed Values, purpose string) (*Change, error) {
	a, err := m.account(account)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(a.err, m.refuseSecret(TermKey, typed[TermKey])); err != nil {
		return nil, err
	}
	request, err := a.service.ParseRequest(typed)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(request.Key, a.Owner) {
		return nil, Invalid(TermKey, "that is the owner itself; give the session key's address")
	}
	if err := a.refresh(ctx); err != nil {
		return nil, fmt.Errorf("nothing was granted, because %s cannot be read: %w", a.Name, err)
	}
	// As typed, since a date is a shorter lifetime each time; and as meant.
	asTyped := []string{purpose}
	for _, name := range slices.Sorted(maps.Keys(typed)) {
		if f, _ := a.service.Term(name); typed[name] != "" && typed[name] != f.Default {
			asTyped = append(asTyped, name, typed[name])
		}
	}
	meant, _ := json.Marshal(request) // plain fields
	g, err := a.prepareGrant(ctx, Grant{Request: request}, state.Digest(asTyped...), state.Digest(purpose, string(meant)))
	if err != nil {
		return nil, err
	}
	c := g.change(ActGrant, "Grant a key")
	c.needOwner(a)
	return c, nil
}

// Suggest returns the values that the service offers for a grant term, if any.
func (m *Manager) Suggest(ctx context.Context, account, term string) (choices []Choice) {
	if a, err := m.account(account); err == nil {
		if suggester, ok := a.provider.(Suggester); ok {
			choices, _ = suggester.Suggest(prompt.Unasked(ctx), term) // planning reports any fault
		}
	}
	return mapped(choices, func(c Choice) Choice { c.Value, c.Help = clean(c.Value), clean(c.Help); return c })
}

// granting is one grant, by itself or as half of a rotation.
type granting struct {
	*sender
	Grant
	// rivals are the ids of the other rotations of the old key that the review knew of.
	rivals []string
}

// complete gives a grant its key, if it has none, and the rows beside it.
func (a *account) complete(g Grant) (_ Grant, err error) {
	g.Existing = a.sessions()
	if id := a.service.Identity; g.Key == "" {
		if g.Secret, err = keyring.Generate(id.KeyKind); err == nil {
			g.Key, err = id.KeyOf(g.Secret)
		}
	}
	return g, err
}

func (a *account) prepareGrant(ctx context.Context, grant Grant, commands ...string) (g *granting, err error) {
	g = &granting{}
	if g.Grant, err = a.complete(grant); err != nil {
		return nil, err
	}
	op := a.newOperation(ActGrant, "")
	if op.Commands, op.Pays = commands, g.Fund.IsPositive(); g.TTL > 0 && !a.service.Reminders {
		op.Summary = "for " + text.Span(g.TTL)
	}
	if g.Replaces != nil {
		g.rivals = state.View(a.m.store, g.rotations)
		op.Replaces, op.Summary = g.Replaces.ID, strings.TrimSpace(op.Summary+" in place of "+g.Replaces.ID)
	}
	stillLive := func(op *journal.Operation) bool {
		key, known := a.m.session(op.Target())
		return known && key.State.Live()
	}
	g.sender, err = a.retryOr(op, stillLive, func() (Plan, error) {
		if err := a.refuseRevoking(g.Key); err != nil {
			return Plan{}, err
		}
		plan, err := a.provider.PlanGrant(ctx, g.Grant)
		if err == nil && len(plan.Steps) == 0 {
			err = errors.New("the service has nothing to grant on these terms")
		}
		return plan, err
	})
	if err != nil {
		return nil, err
	}
	if !g.resumed {
		g.keys = []Session{{Key: g.Key, Label: g.Label}}
	}
	return g, g.checkDisplaced(ctx)
}

// refuseRevoking keeps new power from a key whose revocation could land after it.
func (a *account) refuseRevoking(key string) error {
	if slices.ContainsFunc(a.sessions(), func(s Session) bool { return s.Revoking && strings.EqualFold(s.Key, key) }) {
		return errors.New("the key's revocation is unsettled; 'mayfly list' says how to finish or cancel it")
	}
	return nil
}

// checkDisplaced refuses to send a grant again if it would now end a key that
// its review did not name.
func (s *sender) checkDisplaced(ctx context.Context) error {
	if !s.resumed || s.op.Action != ActGrant || s.op.Status != Unsent {
		return nil
	}
	g := Grant{Request: s.a.m.asked(s.op.Target())}
	g.Key = "" // any key would displace the same ones
	g, err := s.a.complete(g)
	if err != nil {
		return err
	}
	plan, _ := s.a.provider.PlanGrant(ctx, g) // the service will tell of any other obstacle
	for _, id := range plan.Displaces {
		if other, _ := s.a.m.session(id); !slices.Contains(s.op.Displaces, id) && id != s.op.Target() {
			return fmt.Errorf("nothing was sent: %s would now end %s, which its review did not name; run 'mayfly cancel %s' and grant again", s.a.title(s.op), other.Title(), s.op.ID)
		}
	}
	return nil
}

func (g *granting) change(action Action, title string) *Change {
	a := g.a
	s := a.section()
	if g.resumed {
		key, _ := a.m.session(g.op.Target())
		s.addKey("Key", &key)
		s.add("State", string(key.State))
	} else {
		g.describe(&s)
	}
	g.review(&s)
	if gap := a.standing().Gap; gap != "" {
		s.warn("Incomplete listing: " + gap)
	}
	c := a.m.newChange(action, title, s)
	c.Review.include(a, g.plan)
	c.sender, c.run = g.sender, g.grant
	return c
}

func (g *granting) describe(s *Section) {
	if g.plan.Issued {
		s.add("Key", "made by the service")
	} else {
		s.add("Key", g.Key)
	}
	s.add("Label", g.Label)
	if backend, _ := g.a.m.secrets.Backend(); g.Secret.IsZero() {
		s.add("Secret", "stays with the key's holder")
	} else {
		s.add("Secret", "new; goes to the "+strings.TrimSpace(backend+" keyring"))
	}
	if never := "never: it works until it is revoked"; g.plan.ExpiresAt.IsZero() {
		if g.a.service.Reminders && g.TTL > 0 {
			never += "; Mayfly reminds you in " + text.Span(g.TTL)
		}
		s.add("Expires", never)
	}
}

// admit gives the key its row, in the same write as the operation.
func (g *granting) admit(st *state.State) {
	now := time.Now().UTC()
	r, fresh := st.Admit(st.Open(g.a.recordsKey(), g.a.origin), Session{Key: g.Key, Slot: g.plan.Slot, CreatedAt: now, Terms: g.Request})
	if fresh || !r.State.Live() {
		r.ExpiresAt = g.op.Expires
	}
	r.Here, r.New, r.Asked, r.Named = true, false, g.Request, cmp.Or(clean(g.Label), r.Named)
	if g.a.service.Reminders && g.TTL > 0 {
		r.RemindAt = now.Add(g.TTL).Truncate(time.Second)
	}
	if !g.Secret.IsZero() {
		st.Held[strings.ToLower(r.Key)] = g.Secret.Name()
	}
	g.op.Targets, g.op.Fresh = []string{r.ID}, fresh
}

// grant returns no error only if the service then lists the key.
func (g *granting) grant(ctx context.Context, tell func(Progress)) (Report, error) {
	m := g.a.m
	commit := func(_ context.Context, edit func(*state.State) error) error { return m.store.Commit(edit) }
	if !g.resumed && !g.Secret.IsZero() {
		// Before the owner's turn is taken, since the keyring may ask for its passphrase.
		if err := m.secrets.Put(ctx, g.Secret); err != nil {
			return Report{}, fmt.Errorf("nothing was sent: %w", err)
		}
		defer func() {
			if !g.entered {
				_ = m.secrets.Remove(prompt.PutOff(context.WithoutCancel(ctx)), g.Secret.Name()) // it was never granted
			}
		}()
		commit = m.secrets.Record
	}
	g.record = func(ctx context.Context, enter func(*state.State) error) error {
		return commit(ctx, func(st *state.State) error {
			if err := cmp.Or(g.countermanded(st), g.outdated(st)); err != nil {
				return err
			} else if !g.entered {
				g.admit(st)
			}
			return enter(st)
		})
	}
	report, err := g.run(ctx, tell, "New key", func(op *journal.Operation) bool {
		key, _ := m.session(op.Target())
		return !g.entered || key.State != Pending && key.State != Unknown
	})
	key, _ := m.session(g.op.Target())
	switch {
	case err == nil && !g.entered:
		return report, errors.New("nothing was left to grant; look at the account's keys")
	case err == nil && key.State == Revoked:
		return report, fmt.Errorf("the key does not work: %s", key.Reason)
	case err == nil:
		report.Summary, report.Session = "Granted "+key.Title(), &key
	case g.entered && key.State.Live() && (g.op.Fresh || errors.Is(err, ErrUnsettled)):
		if report.Session = &key; !errors.Is(err, ErrUnsettled) && key.State != Active {
			err = fmt.Errorf("%w: %w", ErrUnsettled, err)
		}
	}
	return report, err
}
