package terminal

import (
	"context"
	"io"
	"time"
)

// keyboard reads a terminal until a context ends. A read from a terminal cannot be
// interrupted, so each one runs in a goroutine that can be abandoned.
type keyboard struct {
	ctx    context.Context
	device io.Reader
	// pendingRead delivers the result of the read in progress, which is empty at the end
	// of the input. It is nil if no read is in progress.
	pendingRead chan []byte
	// unread holds bytes that have arrived, and that Read has not returned yet.
	unread []byte
}

// Read implements io.Reader. It returns io.EOF once the context has ended.
func (k *keyboard) Read(buffer []byte) (int, error) {
	if len(k.unread) == 0 {
		select {
		case k.unread = <-k.startRead():
			k.pendingRead = nil
		case <-k.ctx.Done():
		}
	}
	copied := copy(buffer, k.unread)
	if copied == 0 {
		return 0, io.EOF
	}
	k.unread = k.unread[copied:]
	return copied, nil
}

// discardTypeAhead drops all input until the keyboard has been quiet for a moment, so
// that nothing typed before a question can answer it.
func (k *keyboard) discardTypeAhead() {
	const quietPeriod = 50 * time.Millisecond
	for {
		select {
		case typed := <-k.startRead():
			k.pendingRead = nil
			if len(typed) == 0 {
				return
			}
		case <-time.After(quietPeriod):
			return
		}
	}
}

// startRead starts a read unless one is in progress, and returns its channel.
func (k *keyboard) startRead() <-chan []byte {
	if k.pendingRead != nil {
		return k.pendingRead
	}
	result := make(chan []byte, 1)
	k.pendingRead = result
	go func() {
		buffer := make([]byte, 4096)
		length, _ := k.device.Read(buffer) // A failed read counts as the end of the input.
		result <- buffer[:length]
	}()
	return result
}
