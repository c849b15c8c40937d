package turnkeysim

import "net/http"

// The gRPC status codes in error replies.
const (
	grpcInvalidArgument   = 3
	grpcNotFound          = 5
	grpcPermissionDenied  = 7
	grpcResourceExhausted = 8
	grpcInternal          = 13
	grpcUnauthenticated   = 16
)

// apiError is an error reply, or the failure of an activity.
type apiError struct {
	status  int
	Code    int           `json:"code"`
	Message string        `json:"message"`
	Details []errorDetail `json:"details"`
}

type errorDetail struct {
	Type string `json:"@type"`
	Code string `json:"turnkeyErrorCode"`
}

// newAPIError leaves out the details if turnkeyCode is empty, as Turnkey does for some errors.
func newAPIError(status, grpcCode int, turnkeyCode, message string) *apiError {
	r := &apiError{status: status, Code: grpcCode, Message: message, Details: []errorDetail{}}
	if turnkeyCode != "" {
		r.Details = append(r.Details, errorDetail{Type: "type.googleapis.com/errors.v1.TurnkeyErrorDetail", Code: turnkeyCode})
	}
	return r
}

func invalid(message string) *apiError {
	return newAPIError(http.StatusBadRequest, grpcInvalidArgument, "", message)
}
func notFound(message string) *apiError {
	return newAPIError(http.StatusNotFound, grpcNotFound, "", message)
}

func unauthenticated(code, message string) *apiError {
	return newAPIError(http.StatusUnauthorized, grpcUnauthenticated, code, message)
}

func unauthorized() *apiError {
	return newAPIError(http.StatusForbidden, grpcPermissionDenied, "REQUEST_NOT_AUTHORIZED", "request not authorized")
}

func internalError(err error) *apiError {
	return newAPIError(http.StatusInternalServerError, grpcInternal, "", err.Error())
}
