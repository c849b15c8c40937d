// Package keyring generates secrets and keeps them in the operating system's keyring, or
// in an encrypted folder where there is none. It is the only importer of
// github.com/99designs/keyring, which the comments here call "the library".
//
// A Secret is stored under a name that follows from its content. The library's backends
// can fail silently, so a Ring reads back every write and confirms every removal. It never
// falls back to another backend, since that would look like lost keys.
//
// Start with Secret in secret.go and Ring in ring.go. The other files are:
//
//	backend.go     which backends there are, and which to use by default
//	os.go          the backends of the operating system, and pass
//	bus_linux.go   what must be checked before using Secret Service or KWallet
//	dbus_linux.go  the D-Bus queries behind those checks
//	file.go        the encrypted folder
//	header.go      that folder's keyring.json, and the key derivation
//	passphrase.go  asking for that folder's passphrase
//	migrate.go     moving secrets from one backend to another
package keyring
