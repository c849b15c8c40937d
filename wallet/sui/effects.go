package sui

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

// Aborts gives sentences for a contract's aborts, by "module::function" where
// the function names the failure, or else by "module#code".
type Aborts map[string]string

const (
	statusSuccess = "SUCCESS"
	statusFailure = "FAILURE"
)

type effects struct {
	Status     string
	GasEffects struct {
		GasSummary cost
	}
	ExecutionError struct {
		Message, AbortCode string
		Module, Function   struct{ Name string }
	}
	Checkpoint checkpoint
}

func (e effects) valid() bool { return e.Status == statusSuccess || e.Status == statusFailure }

type cost struct{ ComputationCost, StorageCost, StorageRebate Mist }

func (c cost) fee() Mist { return c.ComputationCost + c.StorageCost - c.StorageRebate }

// budget adds the SDK's margin. A rebate comes afterwards, so computation has
// to be covered even when the fee is negative.
func (c cost) budget(price Mist) Mist { return max(c.ComputationCost, c.fee()) + 1000*price }

// failure is a transaction that ran, in simulation or for real, and was undone.
type failure struct {
	command  int // -1 when the server does not say
	sentence string
	outOfGas bool
}

func (f *failure) Error() string { return f.sentence }

// The ordinal in the message is the only index that the server gives.
var failedCommand = regexp.MustCompile(`in (\d{1,4})(?:st|nd|rd|th) command`)

func (e effects) failure(aborts Aborts) *failure {
	cause := e.ExecutionError
	f := &failure{command: -1, sentence: cmp.Or(
		aborts[cause.Module.Name+"::"+cause.Function.Name],
		aborts[cause.Module.Name+"#"+cause.AbortCode],
		"the transaction fails: "+cmp.Or(cause.Message, "the endpoint gave no cause"),
	)}
	if m := failedCommand.FindStringSubmatch(cause.Message); m != nil {
		ordinal, _ := strconv.Atoi(m[1])
		f.command = ordinal - 1
	}
	f.outOfGas = strings.Contains(strings.ToLower(strings.ReplaceAll(cause.Message, " ", "")), "insufficientgas")
	return f
}
