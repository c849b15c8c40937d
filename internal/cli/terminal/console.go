package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"
)

// systemConsole is the Console on the controlling terminal of this process.
type systemConsole struct{}

// ReadLine implements Console.
func (systemConsole) ReadLine(ctx context.Context, question string) (string, error) {
	console, err := openRawConsole(ctx)
	if err != nil {
		return "", err
	}
	defer console.close()

	// In this mode the terminal marks pasted text, so that it can be refused.
	console.editor.SetBracketedPasteMode(true)
	defer console.editor.SetBracketedPasteMode(false)
	console.keyboard.discardTypeAhead()
	console.editor.SetPrompt(question + " ")
	answer, err := console.editor.ReadLine()
	if err != nil {
		return "", console.explain(err)
	}
	return answer, nil
}

// ReadSecret implements Console.
func (systemConsole) ReadSecret(ctx context.Context, question, notice string) (string, error) {
	console, err := openRawConsole(ctx)
	if err != nil {
		return "", err
	}
	defer console.close()

	if notice != "" {
		fmt.Fprintln(console.editor, notice)
	}
	secret, err := console.editor.ReadPassword(question + ": ")
	if err != nil {
		return "", console.explain(err)
	}
	return secret, nil
}

// rawConsole is the controlling terminal, in raw mode for the length of one question.
type rawConsole struct {
	input        *os.File
	output       *os.File
	originalMode *term.State
	keyboard     *keyboard
	editor       *term.Terminal
}

// openRawConsole returns ErrNoTerminal if the process has no controlling terminal.
func openRawConsole(ctx context.Context) (*rawConsole, error) {
	inputName, outputName := consoleDevices()
	input, err := os.OpenFile(inputName, os.O_RDWR, 0)
	if err != nil {
		return nil, ErrNoTerminal
	}
	output, err := os.OpenFile(outputName, os.O_RDWR, 0)
	if err != nil {
		_ = input.Close()
		return nil, ErrNoTerminal
	}
	originalMode, err := term.MakeRaw(int(input.Fd()))
	if err != nil {
		_ = output.Close()
		_ = input.Close()
		return nil, ErrNoTerminal
	}

	keys := &keyboard{ctx: ctx, device: input}
	return &rawConsole{
		input:        input,
		output:       output,
		originalMode: originalMode,
		keyboard:     keys,
		editor:       term.NewTerminal(readWriter{Reader: keys, Writer: output}, ""),
	}, nil
}

// consoleDevices names the files that lead to the controlling terminal.
func consoleDevices() (input, output string) {
	if runtime.GOOS == "windows" {
		return "CONIN$", "CONOUT$"
	}
	return "/dev/tty", "/dev/tty"
}

type readWriter struct {
	io.Reader
	io.Writer
}

// close puts the terminal back in the mode that it had.
func (c *rawConsole) close() {
	_ = term.Restore(int(c.input.Fd()), c.originalMode)
	_ = c.output.Close()
	_ = c.input.Close()
}

// explain turns an error of the line editor into one for the user.
func (c *rawConsole) explain(err error) error {
	switch {
	case errors.Is(err, term.ErrPasteIndicator):
		return errors.New("the answer must be typed, not pasted; nothing was done")
	case errors.Is(err, io.EOF):
		// Ctrl+C and Ctrl+D leave the cursor on the prompt's line.
		fmt.Fprint(c.output, "\r\n")
		return errors.New("cancelled")
	default:
		return err
	}
}
