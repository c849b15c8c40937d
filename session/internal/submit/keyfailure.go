package submit

import (
	"slices"
	"strings"

	"mayfly/internal/prompt"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// recordKeyFailure gives one key of a revocation a receipt that says why it was not signed for.
func (s *Submission) recordKeyFailure(failure *prompt.KeyError) {
	cause := s.Op.Advice.Message(s.Account.RedactErr(failure.Err))
	isOfKey := func(receipt provider.Receipt) bool { return strings.EqualFold(receipt.Key, failure.Key) }
	s.Op.Receipts = slices.DeleteFunc(slices.Clone(s.Op.Receipts), isOfKey)
	s.Op.Receipts = append(s.Op.Receipts, provider.Receipt{Key: failure.Key, Failure: cause})
	if !s.Journalled {
		return
	}
	// No later step may follow to save the receipt, and the history takes the cause from it.
	s.Account.Registry.Store.Update(func(st *state.State) {
		if stored := st.Operation(s.Op.ID); stored != nil {
			stored.Receipts = slices.Clone(s.Op.Receipts)
			stored.Advice.Add(s.Op.Advice...)
		}
	})
}

// everyPromptFailed reports whether a revocation has failures for single keys, and
// nothing signed for any other.
func (s *Submission) everyPromptFailed() bool {
	return !s.Journalled && s.Op.Failure() != ""
}
