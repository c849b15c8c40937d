package keysource

import (
	"context"
	"fmt"
	"slices"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// Candidates offers every reading of the entries. It unlocks any keystore at once, so that
// the password is asked for only once. If one stays locked, it returns an error together
// with the candidates of the other entries.
func (r Reader) Candidates(ctx context.Context, entries []keyfile.Entry) (session.Candidates, error) {
	var unlocked []keyring.Secret
	var unlockErr error
	var unencrypted []keyfile.Entry
	for _, entry := range entries {
		if entry.Form != keyfile.Keystore {
			unencrypted = append(unencrypted, entry)
			continue
		}
		secrets, err := r.readings(ctx, entry, session.Identity{}, []keyring.Kind{keyring.Secp256k1})
		unlocked = append(unlocked, secrets...)
		if err != nil {
			unlockErr = fmt.Errorf("its keystore was not opened: %w", err)
		}
	}

	candidates := func(id session.Identity, kinds []keyring.Kind) []keyring.Secret {
		found := slices.Clone(unlocked)
		for _, entry := range unencrypted {
			if ctx.Err() != nil {
				break
			}
			// An error only means that the value is out of a curve's range.
			secrets, _ := r.deepReadings(ctx, entry, id, kinds)
			found = append(found, secrets...)
		}
		return found
	}
	return candidates, unlockErr
}
