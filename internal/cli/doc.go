// Package cli is Mayfly's command line, a thin front end on session.Manager.
//
// Start at Run, in cli.go. It is given a Host: the arguments, streams, environment and
// files of the outside world. Main passes the real ones, and tests pass their own.
//
// Each command has a file that is named after it, such as list.go or account_add.go,
// with three parts:
//
//   - an options struct, which holds the command's dependencies, flags and arguments
//   - a newXCommand function, which declares the help and the flags
//   - a runX function, which does the work
//
// Every command that signs goes through the pipeline in change.go: plan, review,
// confirm, run and report. The other shared files are:
//
//   - root.go lists the commands, and usage.go checks arguments and lays out help.
//   - errors.go turns an error into a redacted message and an exit status.
//   - manager.go opens the Manager. passwords.go and browser.go supply what it asks of the user.
//   - fieldflags.go makes flags from the protocols' fields, and completion.go completes names.
//   - signer.go and keyinput.go read owner keys, and child.go gives a program a session key.
//   - warnings.go has the warnings that several commands print.
//
// The sub-packages know nothing of flags. terminal has the streams and the prompts,
// render the text output, jsonout the JSON, view a selection of accounts, watch the
// polling of the watch command, and process the signals and child processes.
package cli
