package injective

import (
	"encoding/json"
	"slices"
)

const (
	// maxOrdinaryRecords limits a batch that holds no power to grant. One record that
	// disappears fails its whole transaction, so a larger batch would risk more than it saves.
	maxOrdinaryRecords = 250
	// leastGasPerRevocation is a little less than it takes to revoke a small record that has no
	// expiry, which is the cheapest kind. It sets the largest batch that is worth simulating.
	leastGasPerRevocation = 5000
	// maxWalletBytes limits the JSON of the messages that a wallet is asked to sign. A Trezor
	// runs out of memory near 20 KB of typed data.
	maxWalletBytes = 16_000
)

// batcher divides a queue of records into transactions.
type batcher struct {
	owner  string
	limits chainLimits
	// gasPerRecord is the gas to allow for a record when there is no simulation.
	gasPerRecord uint64
	// walletBytes limits the JSON of a batch. It is zero if no outside wallet signs.
	walletBytes int
}

// next returns the records for the next transaction, which a simulation may yet find too many.
//
// Powers to grant get a transaction of their own, so that a failure on some other record
// cannot keep them alive. It takes as many as can fit, because any that had to wait for a
// second transaction could grant the others again.
func (b batcher) next(queue []recordID) []recordID {
	if len(queue) == 0 {
		return nil
	}
	granting := queue[0].canGrant()
	batch := queue[:min(len(queue), b.maxRecords(granting))]
	if firstOther := slices.IndexFunc(batch, func(id recordID) bool { return id.canGrant() != granting }); firstOther > 0 {
		batch = batch[:firstOther]
	}
	batch = b.within(batch, b.limits.bytes, encodedSize)
	if b.walletBytes == 0 {
		return batch
	}
	batch = b.within(batch, b.walletBytes, jsonSize)
	if granting {
		return batch
	}
	return withoutSplitKey(batch, queue[len(batch):])
}

// all returns every batch of a queue.
func (b batcher) all(queue []recordID) [][]recordID {
	var batches [][]recordID
	for len(queue) > 0 {
		batch := b.next(queue)
		batches = append(batches, batch)
		queue = queue[len(batch):]
	}
	return batches
}

func (b batcher) maxRecords(granting bool) int {
	recentlyTooLarge := b.gasPerRecord > estimatedGasPerMessage
	if granting && !recentlyTooLarge {
		return max(int(b.limits.gas/leastGasPerRevocation), 1)
	}
	affordable := int((defaultGasLimit - estimatedGasPerTx) / b.gasPerRecord)
	return max(min(affordable, maxOrdinaryRecords), 1)
}

// within returns the longest start of a batch whose messages fit a size. That is at least one record.
func (b batcher) within(batch []recordID, limit int, sizeOf func(message) int) []recordID {
	size := 0
	for i, id := range batch {
		size += sizeOf(b.message(id))
		if size > limit {
			return batch[:max(i, 1)]
		}
	}
	return batch
}

// withoutSplitKey leaves a batch's last key to the next batch if it has more records there.
// Each prompt then ends whole keys, whatever becomes of the other prompts.
func withoutSplitKey(batch, rest []recordID) []recordID {
	if len(rest) == 0 {
		return batch
	}
	start := slices.IndexFunc(batch, func(id recordID) bool { return id.key == rest[0].key })
	if start > 0 {
		return batch[:start]
	}
	return batch
}

func (b batcher) message(id recordID) message {
	return id.revokeMessage(parties{Granter: b.owner, Grantee: id.key})
}

func (b batcher) messages(ids []recordID) []message {
	messages := make([]message, len(ids))
	for i, id := range ids {
		messages[i] = b.message(id)
	}
	return messages
}

// walletSize returns the size of a batch as walletBytes counts it.
func (b batcher) walletSize(batch []recordID) int {
	size := 0
	for _, id := range batch {
		size += jsonSize(b.message(id))
	}
	return size
}

// encodedSize returns the bytes that a message takes in a transaction.
func encodedSize(m message) int { return len(proto{}.messages(1, m)) }

// jsonSize returns the bytes that a message takes in typed data, with the comma after it.
func jsonSize(m message) int {
	encoded, _ := json.Marshal(m) // Messages have only plain fields.
	return len(encoded) + len(",")
}

// canGrant reports whether the record lets its key authorise itself or other keys.
func (id recordID) canGrant() bool { return id.power().risk == riskGranting }

func grantingPowersFirst(ids []recordID) []recordID {
	var granting, others []recordID
	for _, id := range ids {
		if id.canGrant() {
			granting = append(granting, id)
		} else {
			others = append(others, id)
		}
	}
	return append(granting, others...)
}
