// Package session is Mayfly's core: the operations on accounts and their delegated
// keys that the dashboard and the command line share. It knows no protocol and no
// terminal.
//
// Start at Manager. To look at keys, call Refresh and then Snapshot. Anything that
// signs has two stages: a Plan method returns a Change, whose Review is shown to the
// user, and Change.Run carries it out and returns a Report.
//
// Each command has a file here, such as grant.go or rotate.go. The machinery that
// they share is in the internal packages:
//
//   - account connects an account to its provider and its records, and lists its keys.
//   - submit signs, journals and sends one operation, and recognises retries.
//   - revoke ends keys on many accounts at once, and gives the verdicts.
//   - lookup resolves the names of keys, and leakmatch finds keys in a leak.
//   - state and journal hold what is stored, and config and secrets the other files.
//
// A protocol implements the interfaces of package provider, and never imports this one.
package session
