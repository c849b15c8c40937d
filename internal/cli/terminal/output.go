package terminal

import (
	"fmt"
	"io"
	"sync"
)

// Output is stdout or stderr. It remembers its first failed write, because a result
// that was not written has not been delivered. Callers can therefore print freely and
// check WriteError once. It is safe for concurrent use.
type Output struct {
	writer io.Writer
	width  func() int

	mu       sync.Mutex
	writeErr error
}

// NewOutput returns an Output that writes to writer. width returns the number of
// columns of the terminal behind it, or 0 if there is none.
func NewOutput(writer io.Writer, width func() int) *Output {
	return &Output{writer: writer, width: width}
}

// Write implements io.Writer.
func (o *Output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	written, err := o.writer.Write(data)
	if o.writeErr == nil {
		o.writeErr = err
	}
	return written, err
}

// Linef prints one formatted line.
func (o *Output) Linef(format string, args ...any) {
	fmt.Fprintln(o, fmt.Sprintf(format, args...))
}

// WriteError returns the error of the first write that failed, if one has.
func (o *Output) WriteError() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.writeErr
}

// Width returns the number of columns of the terminal, or 0 for a file or a pipe.
func (o *Output) Width() int {
	return o.width()
}

// Unwrap returns the underlying writer. A child process needs that to inherit the
// terminal itself, and not a pipe.
func (o *Output) Unwrap() io.Writer {
	return o.writer
}
