package injective

import (
	"slices"
	"time"

	"mayfly/session/provider"
)

// firstCap is what a record's cap began with, which the chain does not keep. It is
// taken to hold only for a record with that expiry: any other was granted anew.
type firstCap struct {
	handle
	Coins   coins     `json:"coins"`
	Expires time.Time `json:"expires"`
}

func (p *client) noteCap(key string, first firstCap) {
	p.mu.Lock()
	defer p.mu.Unlock()
	id := recordID{key, first.handle}
	p.signed[id] = append(p.signed[id], first)
}

// firstCapOf returns nil unless the record was granted here. known is the key's last row.
func (p *client) firstCapOf(key string, r record, known provider.Session) coins {
	if len(r.left) == 0 {
		return nil
	}
	p.mu.Lock()
	candidates := slices.Concat(refOf(known).Caps, p.signed[recordID{key, r.handle}])
	p.mu.Unlock()
	if known.Here && known.Ref == nil { // never listed, so its terms are as asked
		asked, _ := recordsFor(known.Terms)
		for _, a := range asked {
			candidates = append(candidates, firstCap{a.handle, a.left, known.ExpiresAt})
		}
	}
	for _, c := range slices.Backward(candidates) {
		if c.handle == r.handle && c.Expires.Equal(r.expires) && r.left.within(c.Coins) {
			return c.Coins
		}
	}
	return nil
}
