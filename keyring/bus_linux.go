package keyring

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/godbus/dbus"
)

const (
	secretsName = "org.freedesktop.secrets"
	secretsPath = "/org/freedesktop/secrets"
	kwalletName = "org.kde.kwalletd5"

	usualCollection = "login"
	// memoryCollection is emptied at logout.
	memoryCollection = "session"

	detectTimeout = 3 * time.Second
	useFile       = "or use the file keyring ('mayfly keyring migrate file')"
)

// canShowDialog reports whether a keyring's dialog would reach the user. Over
// SSH it would open on the other machine's screen, even with X forwarded.
func canShowDialog() bool {
	return !overSSH() && (os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != "")
}

func detectOnBus(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(ctx, detectTimeout)
	defer cancel()
	b, err := sessionBus()
	if err != nil {
		return file
	}
	if canShowDialog() {
		switch {
		case b.offers(ctx, secretsName):
			return secretService
		case registered(kwallet) && b.offers(ctx, kwalletName):
			return kwallet
		}
	} else if b.offers(ctx, secretsName) {
		if c, err := b.collection(ctx, ""); err == nil && c.exists && !c.locked {
			return secretService
		}
	}
	return file
}

// open gets the backend ready for one call. It refuses where the library would
// wait on a dialog that nobody can see.
func (s *osStore) open(ctx context.Context, writing bool) (vault, error) {
	if s.backend != secretService && s.backend != kwallet {
		return s.openLibrary(s.collection)
	}
	b, err := sessionBus()
	if err != nil {
		return nil, err
	}
	if s.backend == secretService {
		return s.openSecretService(ctx, b, writing)
	}
	if !canShowDialog() {
		return nil, errors.New("there is no display for its dialog; run this on the desktop, " + useFile)
	}
	return s.openLibrary(s.collection)
}

// plainCollection names are the same as a label and as an object path, so the
// library finds again what it created.
var plainCollection = regexp.MustCompile(`^[a-z0-9]+$`)

func (s *osStore) openSecretService(ctx context.Context, b bus, writing bool) (vault, error) {
	if !b.offers(ctx, secretsName) {
		return nil, errors.New("no Secret Service is running; start GNOME Keyring or KeePassXC, " + useFile)
	}
	c, err := b.collection(ctx, s.collection)
	switch {
	case err != nil:
		return nil, err
	case c.name == memoryCollection:
		return nil, fmt.Errorf("the collection %q is emptied at logout; name another in config.toml", c.name)
	case c.locked && !canShowDialog():
		return nil, fmt.Errorf("the collection %q is locked and there is no display for its dialog; unlock it on the desktop, %s", c.name, useFile)
	case !c.exists && writing && !plainCollection.MatchString(c.name):
		return nil, fmt.Errorf("there is no collection %q; name a new one with lower-case letters and digits only", c.name)
	case !c.exists && writing && !canShowDialog():
		return nil, fmt.Errorf("there is no collection %q and no display for the dialog that creates it; run this on the desktop, %s", c.name, useFile)
	}
	v, err := s.openLibrary(c.name)
	if err != nil || !c.locked {
		return v, err
	}
	// Some services hide the items of a locked collection, so it is unlocked
	// first. Listing does that, but does not notice a dismissed dialog.
	_, _ = v.Keys()
	if c, err = b.collection(ctx, c.name); err == nil && c.locked {
		err = fmt.Errorf("the collection %q is still locked; try again and answer its dialog", c.name)
	}
	return v, err
}

// bus asks the questions that the library cannot.
type bus struct{ conn *dbus.Conn }

// sessionBus returns the library's connection and never makes one, since that
// could launch a daemon.
var sessionBus = sync.OnceValues(func() (bus, error) {
	if !registered(secretService) {
		return bus{}, errors.New("no D-Bus session answers here; run this on the desktop, " + useFile)
	}
	conn, err := dbus.SessionBus()
	if err != nil {
		return bus{}, err
	}
	// The library waits for this signal without subscribing to it, which works
	// only with services that send it directly.
	conn.BusObject().Go("org.freedesktop.DBus.AddMatch", dbus.FlagNoReplyExpected, nil,
		"type='signal',interface='org.freedesktop.Secret.Prompt',member='Completed'")
	return bus{conn}, nil
})

// offers reports whether a service is running, or on a desktop can be started.
// Elsewhere, starting one would leave a daemon that cannot be unlocked.
func (b bus) offers(ctx context.Context, service string) bool {
	listed := func(method string) bool {
		var names []string
		err := b.conn.BusObject().CallWithContext(ctx, "org.freedesktop.DBus."+method, 0).Store(&names)
		return err == nil && slices.Contains(names, service)
	}
	return listed("ListNames") || canShowDialog() && listed("ListActivatableNames")
}

type collection struct {
	name           string // as the library matches it
	exists, locked bool
}

// collection finds a collection by name, in any case. No name means "login",
// or where there is none the service's default.
func (b bus) collection(ctx context.Context, name string) (collection, error) {
	var paths []dbus.ObjectPath
	if err := property(ctx, b, secretsPath, "Service", "Collections", &paths); err != nil {
		return collection{}, err
	}
	c := collection{name: cmp.Or(name, usualCollection)}
	i := slices.IndexFunc(paths, func(p dbus.ObjectPath) bool { return collectionName(p) == c.name })
	if i < 0 {
		i = slices.IndexFunc(paths, func(p dbus.ObjectPath) bool { return strings.EqualFold(collectionName(p), c.name) })
	}
	if i < 0 && name == "" {
		var standard dbus.ObjectPath
		call := b.conn.Object(secretsName, secretsPath).CallWithContext(ctx, "org.freedesktop.Secret.Service.ReadAlias", 0, "default")
		if err := call.Store(&standard); err != nil {
			return collection{}, err
		}
		if collectionName(standard) != memoryCollection {
			i = slices.Index(paths, standard)
		}
	}
	if i < 0 {
		return c, nil
	}
	c.name, c.exists = collectionName(paths[i]), true
	err := property(ctx, b, paths[i], "Collection", "Locked", &c.locked)
	return c, err
}

// collectionName undoes the _xx escapes of an object path.
func collectionName(p dbus.ObjectPath) string {
	name := path.Base(string(p))
	if plain, err := url.PathUnescape(strings.ReplaceAll(name, "_", "%")); err == nil {
		return plain
	}
	return name
}

func property[T any](ctx context.Context, b bus, object dbus.ObjectPath, iface, name string, into *T) error {
	var v dbus.Variant
	call := b.conn.Object(secretsName, object).CallWithContext(ctx, "org.freedesktop.DBus.Properties.Get", 0, "org.freedesktop.Secret."+iface, name)
	if err := call.Store(&v); err != nil {
		return err
	}
	var ok bool
	if *into, ok = v.Value().(T); !ok {
		return fmt.Errorf("the service's %s property has the wrong type", name)
	}
	return nil
}
