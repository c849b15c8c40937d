package leakmatch

import "sync"

const (
	// maxQueued is how far a search may run ahead of the workers, to reach a likelier
	// candidate. It is about the number of hashes in 100 MB, and takes 48 MB.
	maxQueued = 1_200_000
	// chunkSize is how many entries are allocated at a time.
	chunkSize = 4096
)

// queue is a bounded queue that hands out the candidates with the best odds first.
type queue struct {
	mu      sync.Mutex
	changed *sync.Cond
	byOdds  [OddsLong + 1]fifo
	// sources holds what the entries have in common, so that they can stay small.
	sources []source
	size    int
	closed  bool
}

// entry is a queued candidate. It has no pointer for the garbage collector to follow.
type entry struct {
	bytes  [32]byte
	source int32
	line   int32
}

type source struct {
	file string
	keys Candidates
}

func newQueue() *queue {
	q := &queue{}
	q.changed = sync.NewCond(&q.mu)
	return q
}

// put adds a candidate, and waits for room if the queue is full.
func (q *queue) put(c candidate) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == maxQueued {
		q.changed.Wait()
	}
	q.byOdds[c.odds].push(entry{bytes: c.bytes, source: q.sourceOf(c), line: c.line})
	q.size++
	q.changed.Broadcast()
}

// sourceOf returns the index of a candidate's source. Consecutive raw keys from one
// file share theirs.
func (q *queue) sourceOf(c candidate) int32 {
	last := len(q.sources) - 1
	if last >= 0 && c.keys == nil && q.sources[last].keys == nil && q.sources[last].file == c.file {
		return int32(last)
	}
	q.sources = append(q.sources, source{file: c.file, keys: c.keys})
	return int32(last + 1)
}

// take waits for a candidate. It reports false once the queue is closed and empty.
func (q *queue) take() (candidate, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == 0 && !q.closed {
		q.changed.Wait()
	}
	for odds := range q.byOdds {
		next, ok := q.byOdds[odds].pop()
		if !ok {
			continue
		}
		q.size--
		q.changed.Broadcast()
		from := q.sources[next.source]
		return candidate{bytes: next.bytes, keys: from.keys, file: from.file, line: next.line, odds: Odds(odds)}, true
	}
	return candidate{}, false
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Broadcast()
}

// fifo keeps its entries in chunks, so that it grows without copying and frees
// memory as it drains.
type fifo struct {
	chunks [][]entry
}

func (f *fifo) push(e entry) {
	last := len(f.chunks) - 1
	if last < 0 || len(f.chunks[last]) == cap(f.chunks[last]) {
		f.chunks = append(f.chunks, make([]entry, 0, chunkSize))
		last++
	}
	f.chunks[last] = append(f.chunks[last], e)
}

func (f *fifo) pop() (entry, bool) {
	if len(f.chunks) == 0 || len(f.chunks[0]) == 0 {
		return entry{}, false
	}
	first := f.chunks[0][0]
	f.chunks[0] = f.chunks[0][1:]
	if usedUp := cap(f.chunks[0]) == 0; usedUp {
		f.chunks[0] = nil
		f.chunks = f.chunks[1:]
	}
	return first, true
}
