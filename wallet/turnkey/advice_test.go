package turnkey

import (
	"slices"
	"testing"

	"mayfly/internal/advice"
)

func TestAFailureCarriesTheStepOfItsHint(t *testing.T) {
	outcome := operation{}.failure("", &apiError{Message: "expired api key"})
	if !slices.Contains(outcome.Advice, advice.Run(advice.EditAccount)) {
		t.Errorf("%q has the steps %v", outcome.Detail, outcome.Advice)
	}
}
