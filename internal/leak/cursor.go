package leak

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// maxRewind is how far a cursor can step back. It is the size of deflate's longest
// stored block, which is the most that a damaged archive can consume unnoticed.
const maxRewind = 64 << 10

// cursor is a position in a stream that can look ahead, and step back a little. It is an
// io.ByteReader, so that a decompressor reads no further than its own data.
type cursor struct {
	source io.Reader
	err    error // what ended the source

	// ignoreIdle makes reads wait through errIdle. It is set while an archive is read,
	// since a decompressor cannot resume after an error.
	ignoreIdle bool
	// idle says that the source returned errIdle, which is passed on once the data
	// before it has been read.
	idle bool

	buffer       []byte
	position     int   // in buffer
	droppedBytes int64 // the offset of buffer in the stream
	droppedLines int   // the line ends before buffer
	rewindFloor  int64 // the furthest offset that a rewind has started from
}

// newCursor returns a cursor whose reads count towards the search's byte limit.
func (s *scanner) newCursor(source io.Reader) *cursor {
	return &cursor{source: &meteredReader{source: source, scanner: s}}
}

func (c *cursor) offset() int64 { return c.droppedBytes + int64(c.position) }

// lineNumber returns the line that the cursor is on, counted from 1.
func (c *cursor) lineNumber() int { return 1 + c.droppedLines + countNewlines(c.buffer[:c.position]) }

// buffered returns the unread bytes that are already in memory.
func (c *cursor) buffered() []byte { return c.buffer[c.position:] }

// peek returns the next n bytes without consuming them, or fewer and the reason.
func (c *cursor) peek(n int) ([]byte, error) {
	for len(c.buffered()) < n {
		if c.err != nil {
			return c.buffered(), c.err
		}
		if c.idle && !c.ignoreIdle {
			return c.buffered(), errIdle
		}
		c.dropOldData()
		c.fill()
	}
	return c.buffered()[:n], nil
}

// dropOldData frees what is too far back to rewind to, once there is enough of it to be
// worth moving the rest.
func (c *cursor) dropOldData() {
	old := c.position - maxRewind
	if old <= maxRewind {
		return
	}
	c.droppedLines += countNewlines(c.buffer[:old])
	c.droppedBytes += int64(old)
	c.buffer = slices.Delete(c.buffer, 0, old)
	c.position -= old
}

// fill reads from the source once. The buffer starts small, since most members of an
// archive are small.
func (c *cursor) fill() {
	size := len(c.buffer)
	room := min(max(size, 2*headSize), maxRewind/2)
	c.buffer = slices.Grow(c.buffer, room)
	n, err := c.source.Read(c.buffer[size:cap(c.buffer)])
	c.buffer = c.buffer[:size+n]
	c.idle = errors.Is(err, errIdle)
	if !c.idle {
		c.err = err
	}
}

func (c *cursor) Read(into []byte) (int, error) {
	if _, err := c.peek(1); err != nil {
		return 0, err
	}
	n := copy(into, c.buffered())
	c.position += n
	return n, nil
}

func (c *cursor) ReadByte() (byte, error) {
	if c.position == len(c.buffer) {
		if _, err := c.peek(1); err != nil {
			return 0, err
		}
	}
	b := c.buffer[c.position]
	c.position++
	return b, nil
}

func (c *cursor) skip(n int64) {
	_, _ = io.CopyN(io.Discard, c, n) // The next read returns any error again.
}

// rewind goes back as near to an offset as it can. It never goes back over the same
// bytes twice, so that damaged archives within each other take linear time.
func (c *cursor) rewind(offset int64) {
	current := c.offset()
	earliest := max(c.droppedBytes, c.rewindFloor)
	target := min(current, max(offset, earliest))
	c.position = int(target - c.droppedBytes)
	c.rewindFloor = max(current, c.rewindFloor)
}

// meteredReader fails when the search is stopped, or has read more than Limits.Bytes.
type meteredReader struct {
	source  io.Reader
	scanner *scanner
}

func (m *meteredReader) Read(into []byte) (int, error) {
	s := m.scanner
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	leftBefore := s.bytesLeft
	n, err := m.source.Read(into)
	// The source may itself read from a metered reader. Only the larger of the two counts
	// applies, so that bytes count once however many layers they pass through.
	s.bytesLeft = min(s.bytesLeft, leftBefore-int64(n))
	if s.bytesLeft < 0 {
		return n, errByteLimit
	}
	return n, err
}

// plainReader reads a cursor up to the start of the next archive or compressed data,
// where it returns io.EOF.
type plainReader struct {
	cursor *cursor
	start  int64
	// cleared counts the bytes ahead that are known to start no archive.
	cleared int
}

func (p *plainReader) Read(into []byte) (int, error) {
	if p.cleared == 0 {
		if err := p.clearAhead(); err != nil {
			return 0, err
		}
	}
	n, err := p.cursor.Read(into[:min(len(into), p.cleared)])
	p.cleared -= n
	return n, err
}

// clearAhead looks for an archive in the buffered data, and sets cleared.
func (p *plainReader) clearAhead() error {
	c := p.cursor
	_, err := c.peek(2 * headSize)
	ahead := c.buffered()
	if len(ahead) == 0 {
		c.idle = false // The pause is being reported, so the next read may wait again.
		return err
	}
	p.cleared = len(ahead)
	if err == nil {
		// A header that starts near the end is judged once all of it has been read.
		p.cleared -= headSize
	}
	// The plain data may itself begin with the header of an unsupported format.
	skipped := 0
	if c.offset() == p.start {
		skipped = 1
	}
	if i := indexOfPart(ahead[skipped:], p.cleared-skipped); i >= 0 {
		p.cleared = skipped + i
	}
	if p.cleared == 0 {
		return io.EOF
	}
	return nil
}

func countNewlines(data []byte) int { return bytes.Count(data, []byte{'\n'}) }
