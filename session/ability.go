package session

import (
	"errors"
	"fmt"
)

// Can says why an action is unavailable on the account, or on one of its
// sessions if s is not nil. It does no I/O, and leaves a missing signer to the Change.
func (a *Standing) Can(action Action, s *Session) error {
	if a.readOnly {
		return ErrReadOnly
	}
	return a.able(action, s)
}

func (a *Standing) able(action Action, s *Session) error {
	if a.provider == nil && action != ActForget && action != ActCancel {
		return errors.New(a.Error)
	}
	if !a.offers(action) {
		for _, lack := range a.Service.Lacks {
			if lack.Action == action || lack.Action == ActFreeze && action == ActUnfreeze {
				return errors.New(lack.Why)
			}
		}
		return fmt.Errorf("%s has nothing to %s", a.Service.Title, action)
	}
	changes := action == ActRevoke || action == ActExtend || action == ActRotate
	switch {
	case (action == ActResend || action == ActCancel) && a.Stuck == 0:
		return fmt.Errorf("%s has no submission waiting", a.Name)
	case s == nil:
	case s.Own && changes:
		return errors.New("this is the key that Mayfly itself uses for the account; manage it on the service")
	case action == ActRevoke && !s.State.Live():
		return fmt.Errorf("it is already %s", s.State)
	case action == ActRevoke && s.Irrevocable != "":
		return errors.New(s.Irrevocable)
	case action == ActRotate && s.Permanent:
		return errors.New("it is a standing credential, not a session; grant a session and revoke this key by name")
	case action == ActExtend && (s.State == Revoked || s.State == Pending && s.ReadAt.IsZero()):
		return fmt.Errorf("it is %s; 'mayfly rotate' grants a new key on the same terms", s.State)
	case !s.Local && (action == ActSpend || action == ActSweep || action == ActForget):
		return ErrNoSecret
	}
	return nil
}

func (a *Standing) offers(action Action) (ok bool) {
	switch action {
	case ActExtend:
		_, ok = a.provider.(Extender)
		return ok || a.Service.Reminders
	case ActSpend:
		_, ok = a.provider.(Spender)
	case ActSweep:
		_, ok = a.provider.(Sweeper)
	case ActSettle:
		_, ok = a.provider.(Settler)
	case ActFreeze, ActUnfreeze:
		_, ok = a.provider.(Freezer)
	default:
		ok = true
	}
	return ok
}

func (a *Standing) freezable() bool { return a.offers(ActFreeze) && !a.unopened }

// RevokesPermissions reports whether single permissions can be revoked.
func (a *Standing) RevokesPermissions() bool {
	_, ok := a.provider.(PartialRevoker)
	return ok
}
