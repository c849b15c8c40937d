package session

import "sync"

// mostQueued is how far a search may run ahead of the trials, to reach a better guess: about
// the hashes in 100 MB of nothing else, in 48 MB.
const mostQueued, chunkSize = 1_200_000, 4096

// guessQueue hands out the guesses with the best odds first.
type guessQueue struct {
	mu      sync.Mutex
	changed *sync.Cond
	chunks  [OddsLong + 1][][]queuedGuess
	origins []guessOrigin
	size    int
	closed  bool
}

// queuedGuess is small, and has no pointer for the garbage collector to follow.
type queuedGuess struct {
	bytes        [32]byte
	origin, line int32
}

type guessOrigin struct {
	file string
	keys Candidates
}

func newGuessQueue() *guessQueue {
	q := &guessQueue{}
	q.changed = sync.NewCond(&q.mu)
	return q
}

// put waits for room.
func (q *guessQueue) put(l guess) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == mostQueued {
		q.changed.Wait()
	}
	if n := len(q.origins); n == 0 || l.keys != nil || q.origins[n-1].keys != nil || q.origins[n-1].file != l.file {
		q.origins = append(q.origins, guessOrigin{l.file, l.keys})
	}
	chunks := q.chunks[l.odds]
	if n := len(chunks); n == 0 || len(chunks[n-1]) == cap(chunks[n-1]) {
		chunks = append(chunks, make([]queuedGuess, 0, chunkSize))
	}
	last := &chunks[len(chunks)-1]
	*last = append(*last, queuedGuess{l.bytes, int32(len(q.origins) - 1), l.line})
	q.chunks[l.odds], q.size = chunks, q.size+1
	q.changed.Broadcast()
}

func (q *guessQueue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Broadcast()
}

// take waits for a guess, and fails once the queue is closed and empty.
func (q *guessQueue) take() (guess, bool) {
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
		return guess{bytes: next.bytes, file: from.file, keys: from.keys, line: next.line, odds: Odds(odds)}, true
	}
	return guess{}, false
}
