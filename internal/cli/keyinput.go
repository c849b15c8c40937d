package cli

import (
	"context"
	"io"
	"strings"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/keysource"
	"mayfly/wallet/keyfile"
)

// stdinFile is the value of --key-file that means standard input.
const stdinFile = "-"

// keyInput reads the secrets that the user supplies with --key-file or --keystore.
type keyInput struct {
	streams   *terminal.Streams
	passwords passwordSource
}

func newKeyInput(deps *dependencies) keyInput {
	return keyInput{
		streams:   deps.streams,
		passwords: passwordSource{env: deps.env, prompter: deps.streams},
	}
}

// openStdin returns what "--key-file -" reads: stdin or, if that is a terminal, one
// line that is typed without echo.
func (in keyInput) openStdin(ctx context.Context) (io.Reader, error) {
	in.streams.UseStdinForData()
	if !in.streams.InIsTerminal {
		return in.streams.In, nil
	}
	typed, err := in.streams.Secret(ctx, "Key or recovery phrase, on one line (hidden)", "")
	if err != nil {
		return nil, err
	}
	return strings.NewReader(typed), nil
}

// readEntries reads and parses a key file.
func (in keyInput) readEntries(ctx context.Context, file string) ([]keyfile.Entry, error) {
	var stdin io.Reader
	nameInErrors := file
	if file == stdinFile {
		var err error
		stdin, err = in.openStdin(ctx)
		if err != nil {
			return nil, err
		}
		nameInErrors = ""
	}
	return interruptible(ctx, func() ([]keyfile.Entry, error) {
		content, err := keyfile.Read(file, stdin)
		if err != nil {
			return nil, err
		}
		return keyfile.Parse(nameInErrors, content)
	})
}

// reader returns what unlocks and interprets the entries of a file.
func (in keyInput) reader(file string) keysource.Reader {
	nameInPrompts := file
	if file == stdinFile {
		nameInPrompts = "the keystore"
	}
	return keysource.Reader{Name: nameInPrompts, Password: in.passwords.keystorePassword}
}

// interruptible runs work that takes no context, such as reading a pipe. If ctx ends
// first, it returns at once and leaves the work running.
func interruptible[T any](ctx context.Context, work func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := work()
		done <- result{value: value, err: err}
	}()
	select {
	case finished := <-done:
		return finished.value, finished.err
	case <-ctx.Done():
		var zero T
		return zero, ctx.Err()
	}
}
