// Package busguard steers the D-Bus connection that the keyring library makes
// before main. Left alone, the library runs dbus-launch on a machine with no
// bus, which leaves a daemon behind, and waits for ever on a bus that is stuck.
//
// Go initialises the ready package whose import path sorts first, and the
// library needs os/exec. So this package runs before the library as long as its
// path sorts before "os/exec" and it imports nothing that os/exec does not. A
// test in package keyring pins that order.
package busguard

// Restore puts the environment back as it was, for child processes. Call it
// once the library is initialised.
func Restore() { restore() }

// restore is replaced on Linux, the only system where the environment is changed.
var restore = func() {}
