package keyring

import (
	"context"
	"errors"
	"fmt"
	"os"
)

// Migrate moves the named secrets. It copies and verifies them all, calls
// commit, in which the caller saves the new backend, and only then removes the
// old copies. Until commit succeeds, from is untouched; a secret that neither
// ring holds stops the move with ErrNotFound. Running it again finishes the job.
func Migrate(ctx context.Context, from, to *Ring, names []string, commit func() error) error {
	if samePlace(from, to) {
		return fmt.Errorf("the secrets are already in the %s keyring", to.backend)
	}
	secrets, err := copyAll(ctx, from, to, names)
	if err == nil {
		err = commit()
	}
	if err != nil {
		return fmt.Errorf("%w; everything is still in the %s keyring", err, from.backend)
	}
	for _, s := range secrets {
		removal := from.Remove(ctx, s.Name())
		// One service can answer under two names, as KWallet does. If the
		// removal took the new copy with it, this puts it back.
		if err := to.Put(context.WithoutCancel(ctx), s); err != nil || removal != nil {
			return fmt.Errorf("the %s keyring is now in use, but old copies named mayfly-… remain in the %s keyring: %w",
				to.backend, from.backend, errors.Join(removal, err))
		}
	}
	return nil
}

func copyAll(ctx context.Context, from, to *Ring, names []string) ([]Secret, error) {
	if len(names) == 0 {
		// With nothing to copy, nothing else would show that it works.
		return nil, to.Check(ctx)
	}
	var secrets []Secret
	for _, name := range names {
		s, err := from.Get(ctx, name)
		if errors.Is(err, ErrNotFound) {
			if _, moved := to.Get(ctx, name); moved == nil {
				continue
			}
		}
		if err == nil {
			err = to.Put(ctx, s)
		}
		if err != nil {
			return nil, err
		}
		secrets = append(secrets, s)
	}
	return secrets, nil
}

func samePlace(a, b *Ring) bool {
	if a.backend != file || b.backend != file {
		return a.backend == b.backend
	}
	dirA, dirB := a.store.(*fileStore).dir, b.store.(*fileStore).dir
	infoA, _ := os.Stat(dirA)
	infoB, _ := os.Stat(dirB)
	return dirA == dirB || os.SameFile(infoA, infoB)
}
