package advice

import "fmt"

// advisedError is an error together with the steps that its message mentions.
type advisedError struct {
	err   error
	steps Steps
}

func (e *advisedError) Error() string    { return e.err.Error() }
func (e *advisedError) Unwrap() error    { return e.err }
func (e *advisedError) NextSteps() Steps { return e.steps }

// Errorf is fmt.Errorf, except that the error also carries the steps among its arguments.
func Errorf(format string, args ...any) error {
	return Attach(fmt.Errorf(format, args...), stepsAmong(args)...)
}

// Attach adds steps to an error whose message already mentions them.
func Attach(err error, steps ...Step) error {
	var attached Steps
	attached.Add(steps...)
	if err == nil || len(attached) == 0 {
		return err
	}
	return &advisedError{err: err, steps: attached}
}

// Carrier is an error whose message mentions steps.
type Carrier interface {
	error
	NextSteps() Steps
}

// Of returns the steps that an error carries, including those of the errors that it wraps.
func Of(err error) Steps {
	var steps Steps
	if carrier, ok := err.(Carrier); ok { //nolint:errorlint // The wrapped errors are visited below.
		steps.Add(carrier.NextSteps()...)
	}
	switch err := err.(type) { //nolint:errorlint // This is itself the walk over wrapped errors.
	case interface{ Unwrap() error }:
		steps.Add(Of(err.Unwrap())...)
	case interface{ Unwrap() []error }:
		for _, wrapped := range err.Unwrap() {
			steps.Add(Of(wrapped)...)
		}
	}
	return steps
}
