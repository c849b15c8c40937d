package injective

import (
	"context"
	"encoding/base64"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
)

// identify finds out whose a record is that the node cannot send, and what to revoke it
// by. Both are in its store key, which the node gives as the next key of a page that ends
// just before it. That page holds one of its two neighbours, so one of them must be readable.
func (p *pager) identify(ctx context.Context, position int) foundRecord {
	var neighbours []pageRequest
	if position > 0 && !p.found[position-1].isUnreadable() {
		neighbours = append(neighbours, pageRequest{offset: position - 1, limit: 1})
	}
	if following := p.total - position - 1; following > 0 {
		neighbours = append(neighbours, pageRequest{offset: following - 1, limit: 1, reverse: true})
	}
	for _, neighbour := range neighbours {
		page, err := p.fetch(ctx, neighbour)
		if err != nil {
			continue
		}
		if grantee, h, ok := parseStoreKey(p.list, page.Pagination.NextKey); ok {
			return foundRecord{grantee: grantee, record: unreadableRecord(h)}
		}
	}
	return foundRecord{record: unreadableRecord(handle{})}
}

// parseStoreKey reads a page key. It starts with the length and the bytes of the grantee's
// address. The rest is a grant's message type, or a fee allowance's granter.
func parseStoreKey(list recordList, encoded string) (grantee string, h handle, ok bool) {
	key, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(key) == 0 {
		return "", handle{}, false
	}
	addressEnd := 1 + int(key[0])
	if addressEnd == 1 || addressEnd >= len(key) {
		return "", handle{}, false
	}
	grantee, err = bech32.EncodeFromBase256(addressPrefix, key[1:addressEnd])
	if err != nil {
		return "", handle{}, false
	}
	if list == feeAllowanceList {
		return grantee, handle{Fees: true}, true
	}
	messageType := string(key[addressEnd:])
	return grantee, handle{Type: messageType}, strings.HasPrefix(messageType, "/")
}

func (f foundRecord) isUnidentified() bool { return f.grantee == "" }

// keysBesideUnidentified returns the keys next to an unidentified record. A list is sorted
// by grantee, so no other key in it can be that record's.
func keysBesideUnidentified(found []foundRecord) map[string]bool {
	beside := map[string]bool{}
	for i, f := range found {
		follows := i > 0 && found[i-1].isUnidentified()
		precedes := i+1 < len(found) && found[i+1].isUnidentified()
		if !f.isUnidentified() && (follows || precedes) {
			beside[f.grantee] = true
		}
	}
	return beside
}
