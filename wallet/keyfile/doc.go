// Package keyfile reads private keys in the forms in which people have them: hex, Sui's
// encodings, recovery phrases and encrypted keystores, either alone or inside a .env
// file, a script, a table, JSON, YAML or TOML.
//
// Read a file, Parse or Scan it into entries, and ask an Entry for its Secrets. Parse is
// for a key that the user means to give, and fails rather than guess. Scan is for a
// leaked file, and guesses rather than miss a key. The package never writes, and no
// error or name repeats a secret.
//
// Parse, in parse.go, is the place to start. It works in four stages:
//
//  1. It splits the text into fields, each a value with its name (json.go; lines.go,
//     with table.go and outline.go), and expands values that hold others (nested.go).
//  2. It decodes each value (value.go, phrase.go, keystore.go).
//  3. It judges by the name whether a value is public, or what a key is for (names.go).
//  4. It attaches the addresses and aliases that are in the same file (hints.go) or in
//     a tool's other files (sidecar.go).
//
// entry.go has the result, and derive.go turns a phrase into keys. read.go opens files,
// and discover.go finds those of other tools.
package keyfile
