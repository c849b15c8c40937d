// Package prompt carries, in a context, what the work in hand allows those who
// would put a question or a wallet's dialog before the user.
package prompt

import (
	"context"
	"errors"
)

type (
	unaskedKey struct{}
	quietKey   struct{}
	lockKey    struct{}
	walletKey  struct{}
)

// Unasked marks work that the user did not ask for.
func Unasked(ctx context.Context) context.Context { return context.WithValue(ctx, unaskedKey{}, true) }

// IsUnasked reports whether ctx comes from Unasked.
func IsUnasked(ctx context.Context) bool { return ctx.Value(unaskedKey{}) != nil }

// ErrPutOff means that a prompt was not shown, so as not to hold up a revocation.
var ErrPutOff = errors.New("it has yet to be unlocked")

// PutOff marks work that should fail rather than ask.
func PutOff(ctx context.Context) context.Context { return context.WithValue(ctx, quietKey{}, true) }

// Allowed returns ErrPutOff if nothing may be asked now.
func Allowed(ctx context.Context) error {
	if ctx.Value(quietKey{}) != nil {
		return ErrPutOff
	}
	return nil
}

// Lock is one that others wait for.
type Lock interface {
	Take()
	Release()
}

// Holding marks work that is done under a lock.
func Holding(ctx context.Context, l Lock) context.Context {
	return context.WithValue(ctx, lockKey{}, l)
}

// Aside lets go of ctx's lock, if it has one, for as long as a person may take:
//
//	defer prompt.Aside(ctx)()
func Aside(ctx context.Context) (back func()) {
	l, ok := ctx.Value(lockKey{}).(Lock)
	if !ok {
		return func() {}
	}
	l.Release()
	return l.Take
}

// OnWallet has tell called whenever work under ctx turns to a wallet.
func OnWallet(ctx context.Context, tell func()) context.Context {
	return context.WithValue(ctx, walletKey{}, tell)
}

// InWallet is Aside for a wallet's dialog.
func InWallet(ctx context.Context) (back func()) {
	if tell, ok := ctx.Value(walletKey{}).(func()); ok {
		tell()
	}
	return Aside(ctx)
}

type skipOptionalKey struct{}

// SkipOptional marks work that may prompt for what it needs, but not for a
// convenience such as saving a login for later.
func SkipOptional(ctx context.Context) context.Context {
	return context.WithValue(ctx, skipOptionalKey{}, true)
}

// Optional returns the context for a step that the work could do without. Under
// SkipOptional, that step fails with ErrPutOff where it would prompt.
func Optional(ctx context.Context) context.Context {
	if ctx.Value(skipOptionalKey{}) != nil {
		return PutOff(ctx)
	}
	return ctx
}
