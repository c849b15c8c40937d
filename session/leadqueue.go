package session

import "sync"

// mostQueued is how far a search may run ahead of the trials, to reach a better lead: about
// the hashes in 100 MB of nothing else, in 48 MB.
const mostQueued, chunkSize = 1_200_000, 4096

// leadQueue hands out the leads with the best odds first.
type leadQueue struct {
	mu      sync.Mutex
	changed *sync.Cond
	chunks  [OddsLong + 1][][]queuedLead
	origins []leadOrigin
	size    int
	closed  bool
}

// queuedLead is small, and has no pointer for the garbage collector to follow.
type queuedLead struct {
	bytes        [32]byte
	origin, line int32
}

type leadOrigin struct {
	file string
	keys Candidates
}

func newLeadQueue() *leadQueue {
	q := &leadQueue{}
	q.changed = sync.NewCond(&q.mu)
	return q
}

// put waits for room.
func (q *leadQueue) put(l lead) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == mostQueued {
		q.changed.Wait()
	}
	if n := len(q.origins); n == 0 || l.keys != nil || q.origins[n-1].keys != nil || q.origins[n-1].file != l.file {
		q.origins = append(q.origins, leadOrigin{l.file, l.keys})
	}
	chunks := q.chunks[l.odds]
	if n := len(chunks); n == 0 || len(chunks[n-1]) == cap(chunks[n-1]) {
		chunks = append(chunks, make([]queuedLead, 0, chunkSize))
	}
	last := &chunks[len(chunks)-1]
	*last = append(*last, queuedLead{l.bytes, int32(len(q.origins) - 1), l.line})
	q.chunks[l.odds], q.size = chunks, q.size+1
	q.changed.Broadcast()
}

func (q *leadQueue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Broadcast()
}

// take waits for a lead, and fails once the queue is closed and empty.
func (q *leadQueue) take() (lead, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == 0 && !q.closed {
		q.changed.Wait()
	}
	for odds, chunks := range q.chunks {
		if len(chunks) == 0 || len(chunks[0]) == 0 {
			continue
		}
		next := chunks[0][0]
		if chunks[0] = chunks[0][1:]; cap(chunks[0]) == 0 {
			chunks[0], q.chunks[odds] = nil, chunks[1:]
		}
		q.size--
		q.changed.Broadcast()
		from := q.origins[next.origin]
		return lead{bytes: next.bytes, file: from.file, keys: from.keys, line: next.line, odds: Odds(odds)}, true
	}
	return lead{}, false
}
