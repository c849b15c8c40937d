package advice

import "fmt"

// advisedError is an error together with the steps that its message mentions.
type advisedError struct {
	err   error
	steps Steps
}

func (e *advisedError) Error() string { return e.err.Error() }
func (e *advisedError) Unwrap() error { return e.err }

// Errorf is fmt.Errorf, except that the error also carries the steps among its arguments.
func Errorf(format string, args ...any) error {
	var steps Steps
	for _, arg := range args {
		if step, isStep := arg.(Step); isStep {
			steps.Add(step)
		}
	}
	return Attach(fmt.Errorf(format, args...), steps...)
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

// Of returns the steps that an error carries, including those of the errors that it wraps.
func Of(err error) Steps {
	var steps Steps
	switch err := err.(type) { //nolint:errorlint // This function is itself the walk over wrapped errors.
	case *advisedError:
		steps.Add(err.steps...)
		steps.Add(Of(err.err)...)
	case interface{ Unwrap() error }:
		steps = Of(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, wrapped := range err.Unwrap() {
			steps.Add(Of(wrapped)...)
		}
	}
	return steps
}
