package keyring

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
)

const passphraseAttempts = 3

// unlock makes s.password right for the folder, asking for the passphrase if need be.
// It reads the header on every call, since a secret that was written with the password
// of a replaced header could never be decrypted.
func (s *fileStore) unlock(ctx context.Context) error {
	var rejection error // why the previous passphrase was not accepted
	for range passphraseAttempts {
		current, err := s.readHeader(ctx)
		if err != nil {
			return err
		}
		isNew := current.isZero()
		if !isNew && current == s.unlockedHeader {
			return nil
		}
		if s.askPassphrase == nil {
			return lockedError{errors.New("it needs a passphrase; set MAYFLY_PASSPHRASE")}
		}

		isRetry := rejection != nil
		passphrase, err := s.askPassphrase(ctx, Prompt{Create: isNew, Retry: isRetry})
		if isNew && isRetry && errors.Is(err, ErrPassphrase) {
			// A script has no other passphrase. "Wrong passphrase" would make no sense for a
			// new keyring, so the reason for rejecting its first is reported instead.
			return lockedError{rejection}
		}
		if err != nil {
			return lockedError{err}
		}
		err = s.tryPassphrase(ctx, current, passphrase)
		if !errors.Is(err, ErrPassphrase) {
			return err
		}
		rejection = err
	}
	return lockedError{rejection}
}

// tryPassphrase unlocks the folder with one passphrase. If the header is zero, it creates
// the keyring with that passphrase.
func (s *fileStore) tryPassphrase(ctx context.Context, current header, passphrase string) error {
	if passphrase == "" {
		return fmt.Errorf("%w: it cannot be empty", ErrPassphrase)
	}
	if current.isZero() {
		return s.createKeyring(ctx, passphrase)
	}
	return s.verifyPassphrase(current, passphrase)
}

// createKeyring writes a header for a new passphrase. If another process has created the
// keyring meanwhile, the passphrase is verified against that one's header instead.
func (s *fileStore) createKeyring(ctx context.Context, passphrase string) error {
	proposed := newHeader(s.throwaway)
	password, check := proposed.derive(passphrase)
	proposed.Check = check
	stored, err := s.createHeader(ctx, proposed)
	if err != nil {
		return err
	}
	if stored != proposed {
		return s.verifyPassphrase(stored, passphrase)
	}
	s.password = password
	s.unlockedHeader = stored
	return nil
}

// verifyPassphrase unlocks the folder if the passphrase matches its header, and otherwise
// returns ErrPassphrase.
func (s *fileStore) verifyPassphrase(h header, passphrase string) error {
	password, check := h.derive(passphrase)
	if subtle.ConstantTimeCompare([]byte(check), []byte(h.Check)) != 1 {
		return ErrPassphrase
	}
	s.password = password
	s.unlockedHeader = h
	return nil
}
