package leak

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// cursor is a place in a stream that can look ahead, and step back a little. It is an
// io.ByteReader, so that a decompressor takes no more than its own data.
type cursor struct {
	r   io.Reader
	err error // what ended r
	// patient waits out errIdle, since unpacking could not resume after it.
	patient bool
	// idle holds errIdle until what came before it is read.
	idle bool

	buffer  []byte
	at      int   // in buffer
	dropped int64 // bytes before buffer
	lines   int   // line ends before buffer
	rewound int64 // the offset that the last rewind came from
}

// history is how far a cursor can step back: deflate's longest stored block.
const history = 64 << 10

func (c *cursor) offset() int64 { return c.dropped + int64(c.at) }

func (c *cursor) line() int { return 1 + c.lines + bytes.Count(c.buffer[:c.at], []byte{'\n'}) }

// peek returns the next n bytes, or fewer and the reason.
func (c *cursor) peek(n int) ([]byte, error) {
	for len(c.buffer)-c.at < n {
		if c.err != nil {
			return c.buffer[c.at:], c.err
		}
		if c.idle && !c.patient {
			return c.buffer[c.at:], errIdle
		}
		if old := c.at - history; old > history {
			c.lines += bytes.Count(c.buffer[:old], []byte{'\n'})
			c.buffer, c.at, c.dropped = slices.Delete(c.buffer, 0, old), history, c.dropped+int64(old)
		}
		// It starts small, since most members of an archive are.
		c.buffer = slices.Grow(c.buffer, min(max(len(c.buffer), 2*headSize), history/2))
		got, err := c.r.Read(c.buffer[len(c.buffer):cap(c.buffer)])
		if c.buffer, c.idle = c.buffer[:len(c.buffer)+got], errors.Is(err, errIdle); !c.idle {
			c.err = err
		}
	}
	return c.buffer[c.at : c.at+n], nil
}

func (c *cursor) Read(p []byte) (int, error) {
	if _, err := c.peek(1); err != nil {
		return 0, err
	}
	n := copy(p, c.buffer[c.at:])
	c.at += n
	return n, nil
}

func (c *cursor) ReadByte() (byte, error) {
	if c.at == len(c.buffer) {
		if _, err := c.peek(1); err != nil {
			return 0, err
		}
	}
	c.at++
	return c.buffer[c.at-1], nil
}

func (c *cursor) skip(n int64) {
	_, _ = io.CopyN(io.Discard, c, n) // the next read meets any fault again
}

// rewind goes back as near to an offset as it can. It never goes over the same bytes
// twice, so that damaged archives within each other take linear time.
func (c *cursor) rewind(to int64) {
	from := c.offset()
	c.at, c.rewound = int(min(from, max(to, c.dropped, c.rewound))-c.dropped), max(from, c.rewound)
}

// plainPart reads up to the next archive or compressed data.
type plainPart struct {
	c     *cursor
	start int64
	clear int // bytes ahead in which no part starts
}

func (p *plainPart) Read(into []byte) (int, error) {
	if c := p.c; p.clear == 0 {
		_, err := c.peek(2 * headSize)
		ahead := c.buffer[c.at:]
		if len(ahead) == 0 {
			c.idle = false
			return 0, err
		}
		if p.clear = len(ahead); err == nil {
			p.clear -= headSize // a header is judged whole
		}
		own := 0
		if c.offset() == p.start { // it may be the header of a closed format
			own = 1
		}
		if i := nextPart(ahead[own:], p.clear-own); i >= 0 {
			p.clear = own + i
		}
		if p.clear == 0 {
			return 0, io.EOF
		}
	}
	n, err := p.c.Read(into[:min(len(into), p.clear)])
	p.clear -= n
	return n, err
}
