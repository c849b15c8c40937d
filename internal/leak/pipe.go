package leak

import (
	"context"
	"errors"
	"io"
	"time"
)

const (
	// idleAfter is how long a pipe must be silent before what it gave is searched.
	idleAfter      = 200 * time.Millisecond
	pipeBufferSize = 32 << 10
)

// errIdle says that a pipe has nothing more at present. The reader should search what
// it has, and then read on.
var errIdle = errors.New("the pipe is idle")

// searchStream searches a source that is not a regular file.
func (s *scanner) searchStream(stream io.Reader, l layer) {
	if _, inMemory := stream.(interface{ Size() int64 }); inMemory {
		s.unpack(stream, l)
		return
	}
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	s.unpack(newPipe(ctx, stream), l)
}

// pipe reads a stream that may stay open for long, such as the output of tail -f.
// Its Read returns errIdle once at each pause, and stops waiting when the context ends.
type pipe struct {
	ctx    context.Context
	chunks chan chunk
	unread chunk
	// active says that the pipe has given data since it last returned errIdle.
	active bool
}

// chunk is the result of one Read of the stream.
type chunk struct {
	data []byte
	err  error
}

func newPipe(ctx context.Context, stream io.Reader) *pipe {
	p := &pipe{ctx: ctx, chunks: make(chan chunk)}
	go p.readAhead(stream)
	return p
}

// readAhead sends the stream's chunks until it or the context ends. Two buffers are enough:
// the channel is unbuffered, so Read has finished with one when it takes the other.
func (p *pipe) readAhead(stream io.Reader) {
	buffer := make([]byte, pipeBufferSize)
	spare := make([]byte, pipeBufferSize)
	for {
		n, err := stream.Read(buffer)
		select {
		case p.chunks <- chunk{data: buffer[:n], err: err}:
		case <-p.ctx.Done():
			return
		}
		if err != nil {
			return
		}
		buffer, spare = spare, buffer
	}
}

func (p *pipe) Read(into []byte) (int, error) {
	for len(p.unread.data) == 0 {
		if p.unread.err != nil {
			return 0, p.unread.err
		}
		var idle <-chan time.Time
		if p.active {
			idle = time.After(idleAfter)
		}
		select {
		case p.unread = <-p.chunks:
		case <-idle:
			p.active = false
			return 0, errIdle
		case <-p.ctx.Done():
			return 0, p.ctx.Err()
		}
	}
	n := copy(into, p.unread.data)
	p.unread.data = p.unread.data[n:]
	p.active = true
	return n, nil
}
