package turnkey

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
)

// apiError is Turnkey's refusal of a request, or the failure of an activity.
type apiError struct {
	status  int // the HTTP status; zero for a failed activity
	Message string
	Details []struct{ TurnkeyErrorCode string }
}

// errorKind recognises one cause of an apiError, by its code or by a phrase in its message.
// The phrases are needed because a reply may omit the code, and some causes have none.
// All matching of Turnkey's error text goes through the kinds below.
type errorKind struct {
	code    string
	phrases []string
	// hint tells the user what the error means, or what to do.
	hint advice.Message
}

var (
	kindKeyUnknown = errorKind{
		code:    "PUBLIC_KEY_NOT_FOUND",
		phrases: []string{"could not find public key", "public key could not be found"},
		hint:    advice.Message{Text: "the API key was deleted, or belongs to another organization"},
	}
	kindKeyExpired = errorKind{
		code:    "API_KEY_EXPIRED",
		phrases: []string{"expired api key"},
		hint:    advice.Sprintf("the signing key has expired; to attach a live one, %s", advice.Run(advice.EditAccount)),
	}
	kindNotPermitted = errorKind{
		code:    "REQUEST_NOT_AUTHORIZED",
		phrases: []string{"not authorized"},
		hint:    advice.Message{Text: "a policy or the session's profile forbids it; use an API key that is allowed to do this"},
	}
	kindAPIDisabled = errorKind{
		code:    "API_OPERATIONS_DISABLED",
		phrases: []string{"api operations disabled"},
		hint:    advice.Message{Text: "Turnkey's API is switched off for now; try again later"},
	}
	kindBadSignature = errorKind{
		code:    "SIGNATURE_INVALID",
		phrases: []string{"could not verify"},
		hint:    advice.Message{Text: "something changed the request on its way; check any proxy"},
	}
	kindWrongOrganization = errorKind{
		code:    "ORGANIZATION_MISMATCH",
		phrases: []string{"organization mismatch"},
		hint:    advice.Message{Text: parentOnlyReads},
	}
	kindLastCredential = errorKind{
		phrases: []string{"missing valid credential"},
		hint:    advice.Message{Text: "a user's last long-lived credential cannot be deleted; add another first"},
	}
	kindTooManyKeys = errorKind{
		phrases: []string{"exceeded maximum"},
		hint:    advice.Message{Text: "the user is at the limit of keys; revoke one first"},
	}
	kindQuotaExceeded = errorKind{
		code:    "SIGNING_QUOTA_EXCEEDED",
		phrases: []string{"allotted quota"},
		hint:    advice.Message{Text: "the organization's quota is used up; check its Turnkey plan"},
	}
	kindRateLimited = errorKind{
		code:    "RATE_LIMIT_EXCEEDED",
		phrases: []string{"has been rate limited"},
		hint:    advice.Message{Text: "try again later, and ask Turnkey's support if it continues"},
	}
	// kindBadTimestamp is a guess, because Turnkey does not publish this error's text.
	kindBadTimestamp = errorKind{phrases: []string{"timestamp"}}

	// limitKinds come with status 429, and mean more than "too many requests".
	limitKinds = []errorKind{kindTooManyKeys, kindQuotaExceeded, kindRateLimited}
	// kindsWithHints is in order of precedence.
	kindsWithHints = append([]errorKind{
		kindKeyUnknown, kindKeyExpired, kindNotPermitted, kindAPIDisabled,
		kindBadSignature, kindWrongOrganization, kindLastCredential,
	}, limitKinds...)
)

// refusalStatuses are the HTTP statuses that show that a request was not carried out.
var refusalStatuses = []int{
	http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusTooManyRequests,
}

// parseAPIError returns nil unless the reply is Turnkey's own explanation of why it did
// not carry out the request. A plain "too many requests" does not count.
func parseAPIError(reply wire.Reply) *apiError {
	if !slices.Contains(refusalStatuses, reply.Status) {
		return nil
	}
	apiErr := &apiError{status: reply.Status}
	isJSON := json.Unmarshal(reply.Body, apiErr) == nil
	if !isJSON || apiErr.Message == "" {
		return nil
	}
	if reply.Status == http.StatusTooManyRequests && !slices.ContainsFunc(limitKinds, apiErr.is) {
		return nil
	}
	return apiErr
}

// isFinalError reports whether a reply is an error that a retry would only repeat.
func isFinalError(reply wire.Reply) bool {
	apiErr := parseAPIError(reply)
	return apiErr != nil && !apiErr.temporary()
}

func (e *apiError) Error() string {
	quoted := fmt.Sprintf("Turnkey said %q", e.Message)
	if hint := e.hint(); hint.Text != "" {
		return quoted + ": " + hint.Text
	}
	return quoted
}

// NextSteps implements advice.Carrier.
func (e *apiError) NextSteps() advice.Steps { return e.hint().Steps }

// hint returns the hint for the error's kind. It is empty if the kind is not known.
func (e *apiError) hint() advice.Message {
	for _, kind := range kindsWithHints {
		if e.is(kind) {
			return kind.hint
		}
	}
	return advice.Message{}
}

func (e *apiError) is(kind errorKind) bool {
	for _, detail := range e.Details {
		if kind.code != "" && detail.TurnkeyErrorCode == kind.code {
			return true
		}
	}
	message := strings.ToLower(e.Message)
	return slices.ContainsFunc(kind.phrases, func(phrase string) bool { return strings.Contains(message, phrase) })
}

// temporary reports whether Turnkey may accept the same request later.
func (e *apiError) temporary() bool { return e.is(kindRateLimited) || e.is(kindAPIDisabled) }

// asAPIError returns nil for any other error.
func asAPIError(err error) *apiError {
	apiErr, _ := errors.AsType[*apiError](err)
	return apiErr
}

func isAPIError(err error) bool { return asAPIError(err) != nil }

func hasKind(err error, kind errorKind) bool {
	apiErr := asAPIError(err)
	return apiErr != nil && apiErr.is(kind)
}

func isUnauthenticated(err error) bool {
	apiErr := asAPIError(err)
	return apiErr != nil && apiErr.status == http.StatusUnauthorized
}

// isDeadKey reports whether Turnkey says that the key which stamped the request is unknown or has expired.
func isDeadKey(err error) bool {
	return isUnauthenticated(err) && (hasKind(err, kindKeyUnknown) || hasKind(err, kindKeyExpired))
}
