// Package terminal is how commands talk to the user: the three standard streams, and
// questions on the controlling terminal. Tests replace any part of it.
//
// Data goes to stdout, and progress and diagnostics go to stderr. Questions use neither
// stdin nor stdout, so piped input can never answer one.
//
// Start at Streams. output.go has the writer behind stdout and stderr, prompt.go decides
// when a question may be asked, and console.go and keyboard.go read the real terminal.
package terminal

import (
	"io"
	"os"

	"golang.org/x/term"
)

// Streams are the standard streams of one run, and its way to ask questions.
type Streams struct {
	In  io.Reader
	Out *Output
	Err *Output

	// These say which of the streams are connected to a terminal.
	InIsTerminal  bool
	OutIsTerminal bool
	ErrIsTerminal bool

	// Console reads the answers to questions.
	Console Console

	// stdinIsData says that stdin supplies a file, so that it tells nothing about
	// whether a user is present.
	stdinIsData bool
	questions   questionQueue
}

// System returns the streams and the controlling terminal of this process.
func System() *Streams {
	return &Streams{
		In:            os.Stdin,
		Out:           fileOutput(os.Stdout),
		Err:           fileOutput(os.Stderr),
		InIsTerminal:  isTerminal(os.Stdin),
		OutIsTerminal: isTerminal(os.Stdout),
		ErrIsTerminal: isTerminal(os.Stderr),
		Console:       systemConsole{},
	}
}

func isTerminal(file *os.File) bool {
	return term.IsTerminal(int(file.Fd()))
}

// fileOutput measures the terminal for each paragraph, since a window can be resized.
func fileOutput(file *os.File) *Output {
	return NewOutput(file, func() int {
		width, _, err := term.GetSize(int(file.Fd()))
		if err != nil {
			return 0
		}
		return width
	})
}
