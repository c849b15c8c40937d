package keyring

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"time"

	"mayfly/internal/advice"
)

const detectTimeout = 3 * time.Second

// useFile is the way out wherever a D-Bus backend cannot be used.
var useFile = advice.Sprintf("to use the encrypted file keyring instead, %s", advice.Run(advice.MigrateKeyring, file))

// canShowDialog reports whether a keyring's dialog would reach the user. Over
// SSH it would open on the other machine's screen, even with X forwarded.
func canShowDialog() bool {
	hasDisplay := os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != ""
	return hasDisplay && !overSSH()
}

// detectOnBus names the D-Bus backend that is usable here, or else the file backend.
func detectOnBus(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(ctx, detectTimeout)
	defer cancel()
	b, err := sessionBus()
	if err != nil {
		return file
	}
	if b.offers(ctx, secretsName) && (canShowDialog() || isUnlocked(ctx, b)) {
		return secretService
	}
	if canShowDialog() && libraryOffers(kwallet) && b.offers(ctx, kwalletName) {
		return kwallet
	}
	return file
}

// isUnlocked reports whether the usual collection can be used without a dialog.
func isUnlocked(ctx context.Context, b bus) bool {
	usual, err := b.findCollection(ctx, "")
	return err == nil && usual.exists && !usual.locked
}

// open gets the backend ready for one call. It refuses where the library would
// wait on a dialog that nobody can see.
func (s *osStore) open(ctx context.Context, need access) (vault, error) {
	if s.backend != secretService && s.backend != kwallet {
		return s.openLibrary(s.collection)
	}
	b, err := sessionBus()
	if err != nil {
		return nil, err
	}
	if s.backend == secretService {
		return s.openSecretService(ctx, b, need)
	}
	if !canShowDialog() {
		return nil, advice.Errorf("there is no display for its dialog; run this on the desktop or, %s", useFile)
	}
	return s.openLibrary(s.collection)
}

func (s *osStore) openSecretService(ctx context.Context, b bus, need access) (vault, error) {
	if !b.offers(ctx, secretsName) {
		return nil, advice.Errorf("no Secret Service is running; start GNOME Keyring or KeePassXC or, %s", useFile)
	}
	target, err := b.findCollection(ctx, s.collection)
	if err != nil {
		return nil, err
	}
	if err := target.checkUsable(need); err != nil {
		return nil, err
	}
	opened, err := s.openLibrary(target.name)
	if err != nil || !target.locked {
		return opened, err
	}

	// Some services hide the items of a locked collection, so it is unlocked first.
	// Listing does that, but does not notice a dismissed dialog.
	_, _ = opened.Keys()
	target, err = b.findCollection(ctx, target.name)
	if err != nil {
		return nil, err
	}
	if target.locked {
		return nil, fmt.Errorf("the collection %q is still locked; try again and answer its dialog", target.name)
	}
	return opened, nil
}

// creatableName matches the names that are the same as a label and as an object path.
// The library creates a collection by the one, and finds it again by the other.
var creatableName = regexp.MustCompile(`^[a-z0-9]+$`)

// checkUsable refuses a collection that would lose its secrets, or that needs a dialog
// which cannot be shown.
func (c collection) checkUsable(need access) error {
	mustCreate := !c.exists && need == addItem
	switch {
	case c.name == memoryCollection:
		return fmt.Errorf("the collection %q is emptied at logout; name another in config.toml", c.name)
	case c.locked && !canShowDialog():
		return advice.Errorf("the collection %q is locked and there is no display for its dialog; unlock it on the desktop or, %s", c.name, useFile)
	case mustCreate && !creatableName.MatchString(c.name):
		return fmt.Errorf("there is no collection %q; name a new one with lower-case letters and digits only", c.name)
	case mustCreate && !canShowDialog():
		return advice.Errorf("there is no collection %q and no display for the dialog that creates it; run this on the desktop or, %s", c.name, useFile)
	}
	return nil
}
