package submit

import (
	"fmt"

	"mayfly/internal/text"
	"mayfly/session/internal/account"
)

// OldPaymentError says that a command paid nothing, because an identical one had paid
// earlier and the user was never told. Reporting that payment as this command's would
// hide that nothing was paid now. Paying again unannounced could pay twice.
type OldPaymentError struct {
	message string
}

func (e *OldPaymentError) Error() string { return e.message }

// Unwrap makes the command exit as incomplete.
func (e *OldPaymentError) Unwrap() error { return account.ErrIncomplete }

// IsOldPayment reports whether the submission stands for a payment that went through
// before the RetryWindow. For a resumed payment, that may show only once it is observed.
func (s *Submission) IsOldPayment() bool {
	if s.oldPayment {
		return true
	}
	return s.mayBeOldPayment && s.Op.Succeeded() && !CompletedRecently(s.Account.Registry, s.Op)
}

func (s *Submission) oldPaymentError() error {
	signed := text.Moment(s.Op.SignedAt, s.Account.Registry.Now())
	message := fmt.Sprintf("nothing was paid now: %s, signed %s, went through, and that was never reported. To pay again, run this command again",
		s.Account.Title(s.Op), signed)
	return &OldPaymentError{message: message}
}
