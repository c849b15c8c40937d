package leak

import (
	"context"
	"errors"
	"io"
	"time"
)

// errIdle says that a pipe has nothing more for now, so that what it gave can be searched.
var errIdle = errors.New("the pipe is idle")

// pipe reads a stream that may stay open for long.
type pipe struct {
	ctx    context.Context
	chunks chan chunk
	rest   chunk
	fresh  bool // it has given data since it was last idle
}

type chunk struct {
	data []byte
	err  error
}

// newPipe reads ahead until ctx ends.
func newPipe(ctx context.Context, r io.Reader) *pipe {
	p := &pipe{ctx: ctx, chunks: make(chan chunk)}
	go func() {
		// One buffer is filled while the other is read.
		buffers := [2][]byte{make([]byte, 32<<10), make([]byte, 32<<10)}
		for i, err := 0, error(nil); err == nil; i ^= 1 {
			var n int
			n, err = r.Read(buffers[i])
			select {
			case p.chunks <- chunk{buffers[i][:n], err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return p
}

func (p *pipe) Read(into []byte) (int, error) {
	const patience = 200 * time.Millisecond
	for len(p.rest.data) == 0 {
		if p.rest.err != nil {
			return 0, p.rest.err
		}
		var idle <-chan time.Time
		if p.fresh {
			idle = time.After(patience)
		}
		select {
		case p.rest = <-p.chunks:
		case <-idle:
			p.fresh = false
			return 0, errIdle
		case <-p.ctx.Done():
			return 0, p.ctx.Err()
		}
	}
	n := copy(into, p.rest.data)
	p.rest.data, p.fresh = p.rest.data[n:], true
	return n, nil
}

// stream searches a source that is no plain file.
func (s *scanner) stream(r io.Reader, l layer) {
	if _, inMemory := r.(interface{ Size() int64 }); !inMemory {
		ctx, cancel := context.WithCancel(s.ctx)
		defer cancel()
		r = newPipe(ctx, r)
	}
	s.unpack(r, l)
}
