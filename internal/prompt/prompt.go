// Package prompt says whether and how the work in hand may interrupt the user, with a
// question on the terminal or a dialog in a wallet.
//
// These rules travel in a context because they cross the provider interface: the core
// sets them, and the keyring or a signer reads them at the moment that it would prompt.
//
// prompt.go has those rules. purpose.go describes a wallet's prompt to the user, and
// tally.go numbers the prompts of one change. queue.go gives a prompt its turn, and
// failure.go limits what a failed prompt costs.
package prompt

import (
	"context"
	"errors"
)

type (
	unaskedKey      struct{}
	deferredKey     struct{}
	skipOptionalKey struct{}
	lockKey         struct{}
	walletKey       struct{}
)

// Unasked marks background work, which the user did not ask for. It opens no wallet
// dialog, and repeats no prompt that was just declined.
func Unasked(ctx context.Context) context.Context {
	return context.WithValue(ctx, unaskedKey{}, true)
}

// IsUnasked reports whether ctx comes from Unasked.
func IsUnasked(ctx context.Context) bool {
	return ctx.Value(unaskedKey{}) != nil
}

// ErrDeferred means that a prompt was not shown, so as not to hold up a revocation.
var ErrDeferred = errors.New("it has yet to be unlocked")

// Deferred marks work that fails with ErrDeferred where it would prompt. The caller
// repeats it later, when a prompt delays nothing else.
func Deferred(ctx context.Context) context.Context {
	return context.WithValue(ctx, deferredKey{}, true)
}

// Allowed returns ErrDeferred if ctx comes from Deferred, and otherwise nil.
func Allowed(ctx context.Context) error {
	if ctx.Value(deferredKey{}) != nil {
		return ErrDeferred
	}
	return nil
}

// SkipOptional marks work that may prompt for what it needs, but not for a
// convenience such as saving a login for later.
func SkipOptional(ctx context.Context) context.Context {
	return context.WithValue(ctx, skipOptionalKey{}, true)
}

// Optional returns the context for a step that the work could do without. Under
// SkipOptional, that step fails with ErrDeferred where it would prompt.
func Optional(ctx context.Context) context.Context {
	if ctx.Value(skipOptionalKey{}) != nil {
		return Deferred(ctx)
	}
	return ctx
}

// Lock is a lock that other commands wait for.
type Lock interface {
	Take()
	Release()
}

// Holding marks work that is done under a lock.
func Holding(ctx context.Context, l Lock) context.Context {
	return context.WithValue(ctx, lockKey{}, l)
}

// UnlockWhilePrompting releases ctx's lock, if it has one, because a person may take any
// time to answer. relock takes it again.
func UnlockWhilePrompting(ctx context.Context) (relock func()) {
	l, ok := ctx.Value(lockKey{}).(Lock)
	if !ok {
		return func() {}
	}
	l.Release()
	return l.Take
}

// OnWallet has notify called whenever work under ctx starts to wait for a wallet.
func OnWallet(ctx context.Context, notify func()) context.Context {
	return context.WithValue(ctx, walletKey{}, notify)
}

// InWallet is UnlockWhilePrompting for a wallet's dialog. It also calls OnWallet's function.
func InWallet(ctx context.Context) (relock func()) {
	if notify, ok := ctx.Value(walletKey{}).(func()); ok {
		notify()
	}
	return UnlockWhilePrompting(ctx)
}
