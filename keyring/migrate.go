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
	if sameStorage(from, to) {
		return fmt.Errorf("the secrets are already in the %s keyring", to.backend)
	}
	secrets, err := copyAll(ctx, from, to, names)
	if err == nil {
		err = commit()
	}
	if err != nil {
		return fmt.Errorf("%w; everything is still in the %s keyring", err, from.backend)
	}
	for _, secret := range secrets {
		removeErr := from.Remove(ctx, secret.Name())
		// One service can answer under two names, as KWallet does. If the
		// removal took the new copy with it, this puts it back.
		restoreErr := to.Put(context.WithoutCancel(ctx), secret)
		if err := errors.Join(removeErr, restoreErr); err != nil {
			return fmt.Errorf("the %s keyring is now in use, but old copies named mayfly-… remain in the %s keyring: %w",
				to.backend, from.backend, err)
		}
	}
	return nil
}

// copyAll copies the named secrets and returns them. It skips any that an earlier
// migration has moved already.
func copyAll(ctx context.Context, from, to *Ring, names []string) ([]Secret, error) {
	if len(names) == 0 {
		// With nothing to copy, nothing else would show that the new keyring works.
		return nil, to.Check(ctx)
	}
	var secrets []Secret
	for _, name := range names {
		secret, err := from.Get(ctx, name)
		if errors.Is(err, ErrNotFound) && to.holds(ctx, name) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if err := to.Put(ctx, secret); err != nil {
			return nil, err
		}
		secrets = append(secrets, secret)
	}
	return secrets, nil
}

// holds reports whether the named secret can be read.
func (r *Ring) holds(ctx context.Context, name string) bool {
	_, err := r.Get(ctx, name)
	return err == nil
}

// sameStorage reports whether two rings have one backend and, for the file backend, one folder.
func sameStorage(a, b *Ring) bool {
	folderA, aIsFolder := a.store.(*fileStore)
	folderB, bIsFolder := b.store.(*fileStore)
	if !aIsFolder || !bIsFolder {
		return a.backend == b.backend
	}
	// SameFile is false for a folder that does not exist yet.
	infoA, _ := os.Stat(folderA.dir)
	infoB, _ := os.Stat(folderB.dir)
	return folderA.dir == folderB.dir || os.SameFile(infoA, infoB)
}
