package account

import (
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// ErrReadOnly refuses every change in a run under --read-only.
var ErrReadOnly = errors.New("this run is read-only, so it signs nothing; start Mayfly without --read-only")

// Can returns nil if an action is available on the account, or on one of its keys if
// key is not nil. Otherwise it says why not. It does no I/O, and it does not check
// for a signer: planning the change does.
func (s *Standing) Can(action provider.Action, key *provider.Session) error {
	if s.readOnly {
		return ErrReadOnly
	}
	return CheckAction(s, action, key)
}

// CheckAction is Standing.Can without the check for --read-only, under which a
// change can still be reviewed.
func CheckAction(s *Standing, action provider.Action, key *provider.Session) error {
	worksOffline := action == provider.ActForget || action == provider.ActCancel
	if s.provider == nil && !worksOffline {
		return advice.Attach(errors.New(s.Error), s.Advice...)
	}
	if !s.serviceOffers(action) {
		return s.notOffered(action)
	}
	needsOperation := action == provider.ActResend || action == provider.ActCancel
	if needsOperation && s.Stuck == 0 {
		return fmt.Errorf("%s has no unsettled operation", s.Name)
	}
	if key == nil {
		return nil
	}
	return s.checkKeyAction(action, key)
}

func (s *Standing) checkKeyAction(action provider.Action, key *provider.Session) error {
	changesKey := action == provider.ActRevoke || action == provider.ActExtend || action == provider.ActRotate
	needsSecret := action == provider.ActSpend || action == provider.ActSweep || action == provider.ActForget
	neverListed := key.State == provider.Pending && key.ReadAt.IsZero()
	switch {
	case changesKey && key.Own:
		return errors.New("this is the key that Mayfly itself uses for the account; manage it on the service")
	case action == provider.ActRevoke && !key.State.Live():
		return fmt.Errorf("it is already %s", key.State)
	case action == provider.ActRevoke && key.Irrevocable != "":
		return advice.Attach(errors.New(key.Irrevocable), key.Advice...)
	case action == provider.ActRotate && key.Permanent:
		return errors.New("it is a long-lived key, not a session key; grant a session and revoke this key by name")
	case action == provider.ActExtend && (key.State == provider.Revoked || neverListed):
		return advice.Errorf("it is %s; for a new key on the same terms, %s", key.State, advice.Run(advice.Rotate, key.ID))
	case needsSecret && !key.Local:
		return noSecretError(s.StateErr)
	}
	return nil
}

func (s *Standing) serviceOffers(action provider.Action) bool {
	switch action {
	case provider.ActExtend:
		return implements[provider.Extender](s.provider) || s.Service.Reminders
	case provider.ActSpend:
		return implements[provider.Spender](s.provider)
	case provider.ActSweep:
		return implements[provider.Sweeper](s.provider)
	case provider.ActSettle:
		return implements[provider.Settler](s.provider)
	case provider.ActFreeze, provider.ActUnfreeze:
		return implements[provider.Freezer](s.provider)
	case provider.ActResetRewards:
		return implements[provider.RewardResetter](s.provider)
	}
	return true
}

// notOffered gives the protocol's own reason for lacking an action, if it has one.
func (s *Standing) notOffered(action provider.Action) error {
	for _, lack := range s.Service.Lacks {
		cannotUnfreeze := lack.Action == provider.ActFreeze && action == provider.ActUnfreeze
		if lack.Action == action || cannotUnfreeze {
			return advice.Attach(errors.New(lack.Why), lack.Next)
		}
	}
	if action == provider.ActResetRewards {
		return fmt.Errorf("%s has no staking rewards that a key could redirect", s.Service.Title)
	}
	return fmt.Errorf("%s has nothing to %s", s.Service.Title, action)
}

// RevokesPermissions reports whether single permissions can be revoked.
func (s *Standing) RevokesPermissions() bool {
	return implements[provider.PartialRevoker](s.provider)
}

// CanFreeze reports whether the service can freeze accounts, and the owner has one there.
func CanFreeze(s *Standing) bool {
	return s.serviceOffers(provider.ActFreeze) && !s.unopened
}

func implements[Ability any](p provider.Provider) bool {
	_, ok := p.(Ability)
	return ok
}

// PermissionNames turns typed permissions, presets included, into the names that
// the account's listings use.
func (a *Account) PermissionNames(typed []string) ([]string, error) {
	if len(typed) == 0 {
		return nil, nil
	}
	partial, ok := a.Provider.(provider.PartialRevoker)
	if !ok {
		return nil, provider.Invalid(provider.TermPermission, "%s revokes whole keys only; leave it out", a.Service.Title)
	}
	names, err := partial.PermissionNames(typed)
	if err == nil {
		return names, nil
	}
	if _, ok := errors.AsType[*provider.InputError](err); ok {
		return nil, err
	}
	return nil, &provider.InputError{Field: provider.TermPermission, Err: err}
}
