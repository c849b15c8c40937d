package sui

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"mayfly/internal/advice"
)

// Aborts maps a contract's aborts to messages for the user. The key is
// "module::function" if the aborting function is named after the failure, and
// "module#code" otherwise. A message may advise running the doctor or unfreezing.
type Aborts map[string]string

// abortSteps are the steps that a message in Aborts may mention. The messages are stored
// with a signed transaction as plain text, so they cannot carry their own.
var abortSteps = advice.Steps{advice.Run(advice.Doctor), advice.Run(advice.Unfreeze)}

const (
	statusSuccess = "SUCCESS"
	statusFailure = "FAILURE"
)

// effects is the endpoint's account of a transaction that ran or was simulated.
type effects struct {
	Status     string
	GasEffects struct {
		GasSummary gasCost
	}
	ExecutionError struct {
		Message, AbortCode string
		Module, Function   struct{ Name string }
	}
	Checkpoint checkpoint
}

func (e effects) valid() bool { return e.Status == statusSuccess || e.Status == statusFailure }

// gasCost is what a transaction is charged and refunded.
type gasCost struct {
	ComputationCost Mist
	StorageCost     Mist
	StorageRebate   Mist
}

// fee returns the net cost, which is negative if the rebate exceeds the charges.
func (c gasCost) fee() Mist { return c.ComputationCost + c.StorageCost - c.StorageRebate }

// budget returns the gas budget for this cost, with the same margin as the SDK adds. The
// rebate is paid afterwards, so computation must be covered even if the fee is negative.
func (c gasCost) budget(price Mist) Mist {
	const marginUnits = 1000
	return max(c.ComputationCost, c.fee()) + marginUnits*price
}

// executionError is the failure of a transaction that ran, in simulation or on chain,
// and was rolled back.
type executionError struct {
	command  int // the index of the command that failed, or unknownCommand
	message  string
	outOfGas bool
}

const unknownCommand = -1

func (e *executionError) Error() string { return e.message }

// NextSteps implements advice.Carrier.
func (e *executionError) NextSteps() advice.Steps { return abortSteps }

// executionError explains the effects of a failed transaction, in the words of aborts
// if those cover it.
func (e effects) executionError(aborts Aborts) *executionError {
	cause := e.ExecutionError
	byFunction := aborts[cause.Module.Name+"::"+cause.Function.Name]
	byCode := aborts[cause.Module.Name+"#"+cause.AbortCode]
	fallback := "Sui could not execute the transaction: " + cmp.Or(cause.Message, "the endpoint gave no cause")
	return &executionError{
		command:  failedCommandIndex(cause.Message),
		message:  cmp.Or(byFunction, byCode, fallback),
		outOfGas: saysOutOfGas(cause.Message),
	}
}

var failedCommandText = regexp.MustCompile(`in (\d{1,4})(?:st|nd|rd|th) command`)

// failedCommandIndex parses a message such as "Error in 2nd command". The endpoint
// identifies the failed command in no other way.
func failedCommandIndex(message string) int {
	match := failedCommandText.FindStringSubmatch(message)
	if match == nil {
		return unknownCommand
	}
	ordinal, _ := strconv.Atoi(match[1]) // The pattern admits only digits.
	return ordinal - 1
}

// saysOutOfGas recognises both "InsufficientGas" and "Insufficient Gas".
func saysOutOfGas(message string) bool {
	normalised := strings.ToLower(strings.ReplaceAll(message, " ", ""))
	return strings.Contains(normalised, "insufficientgas")
}
