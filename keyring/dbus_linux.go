package keyring

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/godbus/dbus"

	"mayfly/internal/advice"
)

const (
	secretsName = "org.freedesktop.secrets"
	secretsPath = "/org/freedesktop/secrets"
	kwalletName = "org.kde.kwalletd5"

	usualCollection = "login"
	// memoryCollection is emptied at logout.
	memoryCollection = "session"
)

// bus makes the D-Bus queries that the library does not offer.
type bus struct{ conn *dbus.Conn }

// sessionBus returns the library's connection. It never makes one, since that could
// launch a daemon.
var sessionBus = sync.OnceValues(func() (bus, error) {
	if !libraryOffers(secretService) {
		return bus{}, advice.Errorf("no D-Bus session is available; run this on the desktop or, %s", useFile)
	}
	conn, err := dbus.SessionBus()
	if err != nil {
		return bus{}, err
	}
	// The library waits for this signal without subscribing to it, which works
	// only with services that send it directly.
	conn.BusObject().Go("org.freedesktop.DBus.AddMatch", dbus.FlagNoReplyExpected, nil,
		"type='signal',interface='org.freedesktop.Secret.Prompt',member='Completed'")
	return bus{conn: conn}, nil
})

// offers reports whether a service is running or, on a desktop, can be started.
// Elsewhere, starting one would leave a daemon that cannot be unlocked.
func (b bus) offers(ctx context.Context, service string) bool {
	if b.lists(ctx, "ListNames", service) {
		return true
	}
	return canShowDialog() && b.lists(ctx, "ListActivatableNames", service)
}

// lists reports whether one of the bus's own methods returns the name of a service.
func (b bus) lists(ctx context.Context, method, service string) bool {
	var names []string
	err := b.conn.BusObject().CallWithContext(ctx, "org.freedesktop.DBus."+method, 0).Store(&names)
	return err == nil && slices.Contains(names, service)
}

// collection is the state of a Secret Service collection.
type collection struct {
	name   string // as the library matches it
	exists bool
	locked bool
}

// findCollection looks up a collection by name. An empty name means "login" or, where
// there is no such collection, the service's default one.
func (b bus) findCollection(ctx context.Context, name string) (collection, error) {
	paths, err := readProperty[[]dbus.ObjectPath](ctx, b, secretsPath, "Service", "Collections")
	if err != nil {
		return collection{}, err
	}
	wanted := cmp.Or(name, usualCollection)
	found := pathNamed(paths, wanted)
	if found == "" && name == "" {
		found, err = b.defaultCollection(ctx, paths)
		if err != nil {
			return collection{}, err
		}
	}
	if found == "" {
		return collection{name: wanted}, nil
	}
	locked, err := readProperty[bool](ctx, b, found, "Collection", "Locked")
	return collection{name: collectionName(found), exists: true, locked: locked}, err
}

// pathNamed returns the path of the collection with a name, or "". An exact match is
// preferred to one that differs in case.
func pathNamed(paths []dbus.ObjectPath, name string) dbus.ObjectPath {
	for _, candidate := range paths {
		if collectionName(candidate) == name {
			return candidate
		}
	}
	for _, candidate := range paths {
		if strings.EqualFold(collectionName(candidate), name) {
			return candidate
		}
	}
	return ""
}

// defaultCollection returns the one of paths that is the service's default. It returns ""
// if there is none, or if that one would be emptied at logout.
func (b bus) defaultCollection(ctx context.Context, paths []dbus.ObjectPath) (dbus.ObjectPath, error) {
	var aliased dbus.ObjectPath
	call := b.conn.Object(secretsName, secretsPath).CallWithContext(ctx, "org.freedesktop.Secret.Service.ReadAlias", 0, "default")
	if err := call.Store(&aliased); err != nil {
		return "", err
	}
	if collectionName(aliased) == memoryCollection || !slices.Contains(paths, aliased) {
		return "", nil
	}
	return aliased, nil
}

// collectionName returns the last element of an object path, with its _xx escapes decoded.
func collectionName(objectPath dbus.ObjectPath) string {
	name := path.Base(string(objectPath))
	if decoded, err := url.PathUnescape(strings.ReplaceAll(name, "_", "%")); err == nil {
		return decoded
	}
	return name
}

// readProperty reads a property of one of the Secret Service's objects.
func readProperty[T any](ctx context.Context, b bus, object dbus.ObjectPath, interfaceName, property string) (T, error) {
	var zero T
	var variant dbus.Variant
	call := b.conn.Object(secretsName, object).CallWithContext(ctx, "org.freedesktop.DBus.Properties.Get", 0, "org.freedesktop.Secret."+interfaceName, property)
	if err := call.Store(&variant); err != nil {
		return zero, err
	}
	value, ok := variant.Value().(T)
	if !ok {
		return zero, fmt.Errorf("the service's %s property has the wrong type", property)
	}
	return value, nil
}
