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
// before the RetryWindow, or that may have. For a resumed payment, that may show only
// once it is observed.
func (s *Submission) IsOldPayment() bool {
	if s.oldPayment {
		return true
	}
	paidLongAgo := s.Op.Succeeded() && !CompletedRecently(s.Account.Registry, s.Op)
	return s.mayBeOldPayment && (paidLongAgo || s.Op.MayHavePaid())
}

func (s *Submission) oldPaymentError() error {
	signed := text.Moment(s.Op.SignedAt, s.Account.Registry.Now())
	outcome := "went through, and that was never reported"
	if s.Op.MayHavePaid() {
		outcome = "may have gone through: " + s.Op.Failure()
	}
	message := fmt.Sprintf("nothing was paid now: %s, signed %s, %s. To pay again, run this command again", s.Account.Title(s.Op), signed, outcome)
	return &OldPaymentError{message: message}
}
