package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session"
)

// The exit statuses. Scripts rely on them.
const (
	exitOK          = 0
	exitFailed      = 1
	exitUsage       = 2
	exitIncomplete  = 3
	exitCheckFailed = 4
)

// silentExit is the error of a command that has already printed everything that it has
// to say. Its value is the exit status.
type silentExit int

func (status silentExit) Error() string {
	return fmt.Sprintf("exit status %d", int(status))
}

func isSilentExit(err error) bool {
	_, isSilent := errors.AsType[silentExit](err)
	return isSilent
}

// exitStatusOf returns the exit status for the result of a command's run function.
func exitStatusOf(err error) int {
	status, isSilent := errors.AsType[silentExit](err)
	_, isBadInput := errors.AsType[*session.InputError](err)
	switch {
	case err == nil:
		return exitOK
	case isSilent:
		return int(status)
	case errors.Is(err, session.ErrUnsettled), errors.Is(err, session.ErrIncomplete):
		return exitIncomplete
	case isBadInput:
		return exitUsage
	default:
		return exitFailed
	}
}

// errorPrinter prints errors on stderr. Any error may quote an argument, and a user may
// have typed a private key in the wrong place, so it redacts such arguments.
type errorPrinter struct {
	stderr  *terminal.Output
	secrets []string
}

func newErrorPrinter(stderr *terminal.Output, args []string) errorPrinter {
	printer := errorPrinter{stderr: stderr}
	for _, arg := range args {
		value := withoutFlagName(arg)
		// A path or a URL can contain a long hash, and is needed to understand the error.
		isPathOrURL := strings.ContainsAny(value, `\.`)
		if input.LooksSecret(value) && !isPathOrURL {
			printer.secrets = append(printer.secrets, value)
		}
	}
	return printer
}

// withoutFlagName returns the value of a "--flag=value", and any other argument as it is.
func withoutFlagName(arg string) string {
	_, value, hasValue := strings.Cut(arg, "=")
	if hasValue && strings.HasPrefix(arg, "-") {
		return value
	}
	return arg
}

// print prints an error. If stderr fails, there is nowhere else to report that.
func (p errorPrinter) print(err error) {
	_ = p.tryPrint(err)
}

// tryPrint prints an error, and fails if stderr cannot be written.
func (p errorPrinter) tryPrint(err error) error {
	message := err.Error()
	// An interruption that leaves a request unsettled keeps its message, which says what to do.
	if errors.Is(err, context.Canceled) && !errors.Is(err, session.ErrUnsettled) {
		message = "interrupted"
	}
	for _, secret := range p.secrets {
		message = strings.ReplaceAll(message, secret, "(hidden)")
	}
	for line := range strings.Lines("mayfly: " + message) {
		safeLine := text.Clean(strings.TrimRight(line, "\n"))
		if _, writeErr := fmt.Fprintln(p.stderr, safeLine); writeErr != nil {
			return writeErr
		}
	}
	return nil
}
