package cli

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/session"
)

// thresholds are the flags that check and watch share, as they were typed. An empty one
// is not applied.
type thresholds struct {
	expiresWithin string
	usedAbove     string
}

// addFlags takes the present values as the defaults. verb says, for the help, what the
// command does with a key that is past a threshold.
func (t *thresholds) addFlags(cmd *cobra.Command, verb string) {
	cmd.Flags().StringVar(&t.expiresWithin, "expires-within", t.expiresWithin, verb+" a key with less than this `duration` left")
	cmd.Flags().StringVar(&t.usedAbove, "used-above", t.usedAbove, verb+" a key that has used more than this `percent` of an allowance")
}

func (t *thresholds) parse() (session.Limits, error) {
	var limits session.Limits
	if t.expiresWithin != "" {
		duration, err := input.Duration(t.expiresWithin, time.Now())
		if err != nil {
			return session.Limits{}, &session.InputError{Field: "expires-within", Err: err}
		}
		limits.ExpiresWithin = duration
	}
	if t.usedAbove != "" {
		percent, err := input.Amount(strings.TrimSuffix(t.usedAbove, "%"))
		if err != nil {
			return session.Limits{}, &session.InputError{Field: "used-above", Err: err}
		}
		limits.UsedAbove = &percent
	}
	return limits, nil
}
