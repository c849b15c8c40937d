package injective

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
	"mayfly/wallet"
)

const (
	// maxSplits is how often one revocation halves a batch for a wallet that fails. It keeps a
	// wallet that fails for some other reason from being asked without end.
	maxSplits = 3
	// smallWalletBytes is a size of batch that is not worth splitting.
	smallWalletBytes = 2000
)

// setbacks records the batches of a revocation that could not be signed.
type setbacks struct {
	skipped map[recordID]bool
	// cause is why the first of them was skipped.
	cause  error
	splits int
	// signed counts the transactions that were signed.
	signed int
	// provenBytes is the limit on a batch's size under which the wallet last signed.
	provenBytes int
}

func newSetbacks() setbacks {
	return setbacks{skipped: map[recordID]bool{}, provenBytes: maxWalletBytes}
}

func (s *setbacks) noteSigned(walletBytes int) {
	s.signed++
	s.provenBytes = walletBytes
}

func (s *setbacks) skip(batch []recordID, cause error) {
	for _, id := range batch {
		s.skipped[id] = true
	}
	if s.cause == nil {
		s.cause = cause
	}
}

// err returns the error that ends the revocation, or nil if no record was skipped.
func (s *setbacks) err() error {
	if s.cause == nil || s.signed == 0 {
		return s.cause
	}
	left := countRecords(slices.Collect(maps.Keys(s.skipped)))
	if errors.Is(s.cause, wallet.ErrDeclined) {
		// ErrDeclined's own text says that nothing was signed.
		return provider.NotSent("revoking %s was declined in the wallet; run this again to revoke the rest", left)
	}
	return provider.NotSent("the request to revoke %s failed: %w; run this again to revoke the rest", left, s.cause)
}

// failedInWallet reports whether a wallet took a request up, and then could not sign it.
func failedInWallet(err error) bool {
	return errors.Is(err, wallet.ErrAnswered) && !errors.Is(err, provider.ErrNotAsked)
}

// splitOrSkip deals with a batch that a wallet did not sign. Wallets have no error that
// means "too large", so any failure of a large batch is taken for one at first.
func (r *revoker) splitOrSkip(batch []recordID, err error) {
	if failedInWallet(err) {
		size := r.batcher.walletSize(batch)
		if size > smallWalletBytes && r.setbacks.splits < maxSplits {
			r.setbacks.splits++
			r.batcher.walletBytes = size / 2
			return
		}
		// Smaller batches have not helped, and would only multiply the prompts.
		r.batcher.walletBytes = r.setbacks.provenBytes
		batch = r.batcher.next(r.queue)
	}
	r.setbacks.skip(batch, err)
	r.queue = r.queue[len(batch):]
}

// aboutBatch makes the signing page show only the keys that a batch concerns, and brings the
// number of prompts up to date.
func (r *revoker) aboutBatch(ctx context.Context, batch []recordID) context.Context {
	if !r.accounts.anyUsesWallet() {
		return ctx
	}
	batchesLeft := 1 + len(r.batcher.all(r.queue[len(batch):]))
	prompt.TallyOf(ctx).Expect(r.accounts.browserPromptsFor(batchesLeft))

	inBatch := map[string]bool{}
	for _, id := range batch {
		inBatch[id.key] = true
	}
	purpose := prompt.PurposeOf(ctx)
	purpose.Keys = slices.DeleteFunc(slices.Clone(purpose.Keys), func(key prompt.Key) bool {
		return !inBatch[strings.ToLower(key.Address)]
	})
	return prompt.For(ctx, purpose)
}
