package session

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/keyring"
)

// retryWindow is how long the same terms count as a retry of an interrupted
// grant that has since gone through.
const retryWindow = 15 * time.Minute

// PlanGrant prepares a new key on the typed terms. If an earlier grant on the
// same terms was interrupted, the change finishes that one instead.
func (m *Manager) PlanGrant(ctx context.Context, account string, typed Values) (*Change, error) {
	a, err := m.account(account)
	if err != nil {
		return nil, err
	}
	if a.err != nil {
		return nil, a.err
	}
	if err := m.refuseSecret(TermKey, typed[TermKey]); err != nil {
		return nil, err
	}
	request, err := a.service.ParseRequest(typed)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(request.Key, a.Owner) {
		return nil, Invalid(TermKey, "that is the owner itself; give the session key's address")
	}
	if err := m.refresh(ctx, a); err != nil {
		return nil, fmt.Errorf("nothing was granted, because %s cannot be read: %w", a.Name, err)
	}
	terms := []string{string(ActGrant)}
	for _, name := range slices.Sorted(maps.Keys(typed)) {
		if f, _ := a.service.Term(name); typed[name] != "" && typed[name] != f.Default {
			terms = append(terms, name, typed[name])
		}
	}
	g := &granting{m: m, a: a, terms: digest(terms...)}
	if err := g.prepare(ctx, request); err != nil {
		return nil, err
	}
	c := m.newChange(ActGrant, "Grant a key")
	if g.resumed == nil {
		c.needOwner(a)
	}
	c.Review.Sections = []Section{g.review()}
	c.Review.addPayload(g.plan)
	c.grant, c.run = g, g.run
	return c, nil
}

// Suggest returns the values that the service offers for a grant term, if any.
func (m *Manager) Suggest(ctx context.Context, account, term string) []Choice {
	a, err := m.account(account)
	if err != nil {
		return nil
	}
	suggester, ok := a.provider.(Suggester)
	if !ok {
		return nil
	}
	choices, _ := suggester.Suggest(context.WithValue(ctx, unaskedKey{}, true), term) // planning reports any fault
	return mapped(choices, func(c Choice) Choice { return Choice{clean(c.Value), clean(c.Help)} })
}

// granting is one grant, by itself or as half of a rotation.
type granting struct {
	m        *Manager
	a        *account
	terms    string // a digest, by which a retry is recognised
	replaces *Session

	grant Grant
	plan  Plan
	// resumed is the row of an interrupted grant, which then stands for the plan.
	resumed *row
	op      operation
	id      string
}

func (g *granting) prepare(ctx context.Context, request Request) (err error) {
	if g.resumed = g.interrupted(ctx); g.resumed != nil {
		g.id, g.op.ID = g.resumed.ID, g.resumed.Unclaimed.Operation
		return nil
	}
	g.op, g.grant = newOperation(g.a, ActGrant), Grant{Request: request, Replaces: g.replaces}
	if id := g.a.service.Identity; request.Key == "" {
		if g.grant.Secret, err = keyring.Generate(id.KeyKind); err != nil {
			return err
		}
		if g.grant.Key, err = id.KeyOf(g.grant.Secret); err != nil {
			return err
		}
	}
	g.grant.Existing = g.m.sessionsOf(g.a)
	if g.plan, err = g.a.provider.PlanGrant(ctx, g.grant); err == nil && len(g.plan.Steps) == 0 {
		err = errors.New("the service has nothing to grant on these terms")
	}
	return g.a.said(err)
}

// interrupted finds a grant on these terms whose result never reached the user.
func (g *granting) interrupted(ctx context.Context) *row {
	var found []row
	g.m.store.view(func(st *state) {
		for _, r := range st.book(g.a.book).Rows {
			if r.Unclaimed == nil || r.Unclaimed.Terms != g.terms || !r.State.Live() {
				continue
			}
			op := st.operation(r.Unclaimed.Operation)
			if op != nil && op.More && !op.open() {
				continue // it stopped between two steps, before the key was granted
			}
			if op != nil || time.Since(r.Unclaimed.At) < retryWindow || g.replaces != nil && g.replaces.State.Live() {
				found = append(found, *r)
			}
		}
	})
	for _, r := range found {
		if leave, abandoned := g.m.attend(ctx, "claim-"+r.Unclaimed.Operation); abandoned {
			leave()
			return &r
		}
	}
	return nil
}

func (g *granting) review() Section {
	s := g.m.section(g.a)
	if g.resumed != nil {
		key, _ := g.m.sessionOf(g.a, g.id)
		s.addKey("Key", &key)
		s.add("State", string(key.State))
		s.warn("Already submitted: an earlier run of this grant did not finish. This completes it, and makes no second key.")
		return s
	}
	if g.plan.Issued {
		s.add("Key", "made by the service")
	} else {
		s.add("Key", g.grant.Key)
	}
	s.add("Label", g.grant.Label)
	if g.grant.Secret.IsZero() {
		s.add("Secret", "stays with the key's holder")
	} else if backend, _ := g.m.secrets.backend(); backend != "" {
		s.add("Secret", "new; goes to the "+backend+" keyring")
	} else {
		s.add("Secret", "new; goes to the keyring")
	}
	if g.plan.ExpiresAt.IsZero() {
		never := "never: it works until it is revoked"
		if g.a.service.Reminders && g.grant.TTL > 0 {
			never += "; Mayfly reminds you in " + text.Span(g.grant.TTL)
		}
		s.add("Expires", never)
	}
	s.addPlan(g.a, g.plan)
	if standing := g.m.standingOf(g.a); standing.Gap != "" {
		s.warn("Incomplete listing: " + standing.Gap)
	}
	return s
}

// enter stores the secret and then journals the operation with its row.
func (g *granting) enter(ctx context.Context, op *operation) error {
	record := func(st *state) {
		b, now := st.openBook(g.a.book), time.Now().UTC()
		draft := &row{Session: Session{Key: g.grant.Key, Slot: g.plan.Slot, CreatedAt: now, Terms: g.grant.Request}}
		r := b.rowOf(draft.grantKey())
		if r == nil {
			r, op.Fresh = draft, true
			st.rows().admit(g.a.Name, r)
			b.Rows = append(b.Rows, r)
		}
		if r.State == "" || !r.State.Live() {
			r.State, r.Reason, r.ExpiresAt = Pending, "submitted, and not yet accepted by the service", cleanTime(g.plan.ExpiresAt)
		}
		r.Here, r.New, r.Asked = true, false, g.grant.Request
		r.Unclaimed = &claim{Operation: op.ID, Terms: g.terms, At: now}
		if g.grant.Label != "" {
			r.Named = clean(g.grant.Label)
		}
		if g.a.service.Reminders && g.grant.TTL > 0 {
			r.RemindAt = now.Add(g.grant.TTL).Truncate(time.Second)
		}
		if !g.grant.Secret.IsZero() {
			st.Held[strings.ToLower(r.Key)] = g.grant.Secret.Name()
		}
		op.Targets = []string{r.ID}
		st.enter(*op)
	}
	var err error
	if g.grant.Secret.IsZero() {
		err = g.m.store.commit(record)
	} else {
		err = g.m.secrets.keep(ctx, g.grant.Secret, record)
	}
	if err == nil {
		g.id = op.Targets[0]
	}
	return err
}

// run returns no error only if the service then lists the key.
func (g *granting) run(ctx context.Context, tell func(Progress)) (report Report, err error) {
	const subject = "New key"
	x := execution{m: g.m, a: g.a, enter: g.enter, stage: func(stage string) { tell(Progress{Subject: subject, Stage: stage}) }}
	defer func() { tell(ended(subject, err)) }()
	if err = g.submit(ctx, &x); err == nil {
		x.stage("reading it back")
		err = g.confirm(ctx)
	} else if g.id != "" && !x.op.open() {
		_ = g.m.refresh(ctx, g.a) // an earlier step may have had its effect
	}
	report.Receipts = x.op.Receipts
	if key, ok := g.m.sessionOf(g.a, g.id); ok && (err == nil || key.State.Live()) {
		report.Session = &key
		if err != nil && !errors.Is(err, ErrUnsettled) && key.State != Active {
			err = fmt.Errorf("%w: %w", ErrUnsettled, err)
		}
	}
	if err == nil {
		report.Summary, report.Notes = "Granted "+report.Session.Title(), mapped(g.plan.Notes, g.a.say)
	}
	return report, err
}

func (g *granting) submit(ctx context.Context, x *execution) error {
	if g.resumed != nil {
		for _, x.op = range g.m.openOperations(g.a) {
			if x.op.ID == g.op.ID {
				return x.follow(ctx, func() {})
			}
		}
		x.op = operation{}
		return nil
	}
	x.op = g.op
	x.op.Displaces, x.op.Issued = g.plan.Displaces, g.plan.Issued
	if g.grant.TTL > 0 && !g.a.service.Reminders {
		x.op.Summary = "for " + text.Span(g.grant.TTL)
	}
	if g.replaces != nil {
		x.op.Summary = strings.TrimSpace(x.op.Summary + " in place of " + g.replaces.ID)
	}
	return g.m.runLogged(ctx, x, g.plan.Steps)
}

func (g *granting) confirm(ctx context.Context) error {
	var key Session
	listed := func() bool {
		key, _ = g.m.sessionOf(g.a, g.id)
		return key.State != Pending && key.State != Unknown
	}
	if g.id == "" {
		return errors.New("nothing was left to grant; look at the account's keys")
	}
	switch err := g.m.readBack(ctx, g.a, listed); {
	case err != nil:
		return fmt.Errorf("%w: the service took the grant, but it could not be read back: %w", ErrUnsettled, err)
	case !listed():
		return fmt.Errorf("%w: %s", ErrUnsettled, key.Reason)
	case key.State == Revoked:
		return fmt.Errorf("the key does not work: %s", key.Reason)
	}
	return nil
}

// begin marks the grant as running, so that a twin command beside it is not
// taken for a retry.
func (g *granting) begin(ctx context.Context) (end func()) {
	end, _ = g.m.attend(ctx, "claim-"+g.op.ID)
	return end
}

// claim ends the time in which the same terms count as a retry.
func (g *granting) claim() {
	g.m.store.note(func(st *state) {
		if r := st.book(g.a.book).row(g.id); r != nil {
			r.Unclaimed = nil
		}
	})
}
