package leakmatch

import (
	"hash/maphash"
	"sync"
)

// index finds the candidates that have an address. It keeps a hash of each address
// and not the address itself, to save memory.
type index struct {
	seed maphash.Seed

	mu         sync.Mutex
	candidates []candidate
	// first maps an address's hash to the position of its first candidate.
	first map[uint64]int32
	// others holds the further positions, for the few addresses that have any.
	others map[uint64][]int32
}

func newIndex() *index {
	return &index{seed: maphash.MakeSeed(), first: map[uint64]int32{}, others: map[uint64][]int32{}}
}

func (x *index) hash(address string) uint64 {
	return maphash.String(x.seed, normalize(address))
}

func (x *index) add(c candidate, addresses []string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	position := int32(len(x.candidates))
	x.candidates = append(x.candidates, c)
	for _, address := range addresses {
		hash := x.hash(address)
		first, known := x.first[hash]
		if !known {
			x.first[hash] = position
		} else if first != position {
			x.others[hash] = append(x.others[hash], position)
		}
	}
}

func (x *index) size() int32 {
	x.mu.Lock()
	defer x.mu.Unlock()
	return int32(len(x.candidates))
}

// firstPosition returns the position of the first candidate that has an address.
func (x *index) firstPosition(address string) (position int32, found bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	position, found = x.first[x.hash(address)]
	return position, found
}

// lookUp returns the candidates that have an address.
func (x *index) lookUp(address string) []candidate {
	x.mu.Lock()
	defer x.mu.Unlock()
	hash := x.hash(address)
	first, known := x.first[hash]
	if !known {
		return nil
	}
	found := []candidate{x.candidates[first]}
	for _, position := range x.others[hash] {
		found = append(found, x.candidates[position])
	}
	return found
}

// likeliest returns up to limit candidates, best odds first. Apart from those with
// the best odds, it takes all the candidates of one odds or none: a few picked from
// many equally unlikely ones are not worth a request.
func (x *index) likeliest(limit int) []candidate {
	x.mu.Lock()
	defer x.mu.Unlock()
	var chosen []candidate
	for _, odds := range []Odds{OddsGood, OddsFair, OddsPoor} {
		withBetterOdds := len(chosen)
		for _, c := range x.candidates {
			switch {
			case c.odds != odds:
				continue
			case len(chosen) < limit:
				chosen = append(chosen, c)
			case odds == OddsGood:
				return chosen
			default:
				return chosen[:withBetterOdds]
			}
		}
	}
	return chosen
}
