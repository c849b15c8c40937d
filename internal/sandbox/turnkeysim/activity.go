package turnkeysim

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"
)

const (
	statusPending   = "ACTIVITY_STATUS_PENDING"
	statusConsensus = "ACTIVITY_STATUS_CONSENSUS_NEEDED"
	statusMFA       = "ACTIVITY_STATUS_AUTHENTICATORS_NEEDED"
	statusCompleted = "ACTIVITY_STATUS_COMPLETED"
	statusFailed    = "ACTIVITY_STATUS_FAILED"
	statusRejected  = "ACTIVITY_STATUS_REJECTED"
)

// activityKind describes a type of activity.
type activityKind struct {
	name string
	// intent is the name of the JSON member that holds its parameters.
	intent string
	// resource and action are what a profile's scope matches it by.
	resource string
	action   string
}

var (
	kindCreateKeys = activityKind{
		name:     "ACTIVITY_TYPE_CREATE_API_KEYS_V2",
		intent:   "createApiKeysIntentV2",
		resource: "CREDENTIAL",
		action:   "CREATE",
	}
	kindDeleteKeys = activityKind{
		name:     "ACTIVITY_TYPE_DELETE_API_KEYS",
		intent:   "deleteApiKeysIntent",
		resource: "CREDENTIAL",
		action:   "DELETE",
	}
	kindLogin = activityKind{
		name:     "ACTIVITY_TYPE_STAMP_LOGIN",
		intent:   "stampLoginIntent",
		resource: "AUTH",
		action:   "CREATE",
	}
	kindReadWrite = activityKind{
		name:     "ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2",
		intent:   "createReadWriteSessionIntentV2",
		resource: "AUTH",
		action:   "CREATE",
	}
	kindReadOnly = activityKind{
		name:     "ACTIVITY_TYPE_CREATE_READ_ONLY_SESSION",
		intent:   "createReadOnlySessionIntent",
		resource: "AUTH",
		action:   "CREATE",
	}
	kindReject = activityKind{name: "ACTIVITY_TYPE_REJECT_ACTIVITY"}
)

// activity is the record of a write, in the form that Turnkey returns it.
type activity struct {
	ID             string          `json:"id"`
	OrganizationID string          `json:"organizationId"`
	Status         string          `json:"status"`
	Type           string          `json:"type"`
	Intent         json.RawMessage `json:"intent"`
	Result         result          `json:"result"`
	Votes          []vote          `json:"votes"`
	Fingerprint    string          `json:"fingerprint"`
	CanApprove     bool            `json:"canApprove"`
	CanReject      bool            `json:"canReject"`
	CreatedAt      timestamp       `json:"createdAt"`
	UpdatedAt      timestamp       `json:"updatedAt"`
	Failure        *apiError       `json:"failure,omitempty"`
	effect
}

// effect is what an activity does when it is executed, which may be after an approval.
type effect struct {
	subject    *user    // whose keys change
	publicKeys []string // the public keys that it adds
	run        func(*activity) *apiError
}

type vote struct {
	UserID    string `json:"userId"`
	Selection string `json:"selection"`
	Message   string `json:"message"`
	stamp
}

type activityReply struct {
	Activity *activity `json:"activity"`
}

// activityRequest is the body of a write whose parameters have type P.
type activityRequest[P any] struct {
	requestBase
	Type        string `json:"type"`
	TimestampMs int64  `json:"timestampMs,string"`
	Parameters  *P     `json:"parameters"`
	AppProofs   bool   `json:"generateAppProofs"`
}

func (a *activity) unsettled() bool {
	return a.Status == statusPending || a.Status == statusConsensus || a.Status == statusMFA
}

// checkActivity makes the checks that come before an activity is recorded.
func checkActivity[P any](s *Service, c call, kind activityKind, in activityRequest[P]) *apiError {
	age := s.now().Sub(time.UnixMilli(in.TimestampMs))
	switch {
	case s.throttled > 0:
		s.throttled--
		return newAPIError(http.StatusTooManyRequests, grpcResourceExhausted, "RATE_LIMIT_EXCEEDED", "this organization cannot execute activities because it has been rate limited")
	case c.key == nil:
		return unauthenticated("", "a read-only session cannot submit activities")
	case c.user.org != c.org:
		return newAPIError(http.StatusBadRequest, grpcInvalidArgument, "ORGANIZATION_MISMATCH", "organization mismatch: the request targets another organization than the voter's")
	case in.Type != kind.name || in.Parameters == nil:
		return invalid("invalid activity type or parameters")
	case age >= time.Hour || age < -5*time.Minute:
		return invalid("activity timestamp is not current")
	}
	if p, scoped := findProfile(c.key.Credential.ProfileID); scoped && !p.allows(kind) {
		return unauthorized()
	}
	return nil
}

// prepareFunc validates the parameters of one kind of activity, and returns its effect.
type prepareFunc[P any] func(call, P) (effect, *apiError)

func serveActivity[P any](s *Service, kind activityKind, prepare prepareFunc[P]) http.Handler {
	return serve(s, func(c call, in activityRequest[P]) (activityReply, *apiError) {
		a, apiErr := submitActivity(s, c, kind, in, prepare)
		return activityReply{Activity: a}, apiErr
	})
}

// submitActivity records and starts an activity. A body that was submitted before returns
// its earlier activity instead.
func submitActivity[P any](s *Service, c call, kind activityKind, in activityRequest[P], prepare prepareFunc[P]) (*activity, *apiError) {
	if apiErr := checkActivity(s, c, kind, in); apiErr != nil {
		return nil, apiErr
	}
	fingerprint := fmt.Sprintf("sha256:%x", sha256.Sum256(c.body))
	if earlier := s.byFingerprint(c.org, fingerprint); earlier != nil {
		return earlier, nil
	}
	prepared, apiErr := prepare(c, *in.Parameters)
	if apiErr != nil {
		return nil, apiErr
	}
	if prepared.subject != c.user && !c.user.root {
		return nil, unauthorized()
	}

	parameters, _ := json.Marshal(in.Parameters) // They were just decoded from JSON.
	a := &activity{
		ID:             uuid.NewString(),
		OrganizationID: c.org.id,
		Type:           kind.name,
		Fingerprint:    fingerprint,
		Intent:         fmt.Appendf(nil, "{%q:%s}", kind.intent, parameters),
		Votes:          []vote{c.vote("VOTE_SELECTION_APPROVED")},
		CreatedAt:      timestampOf(s.now()),
		UpdatedAt:      timestampOf(s.now()),
		effect:         prepared,
	}
	s.start(a)
	// The limit on keys is reported as an HTTP error, and leaves no activity behind.
	if a.Failure != nil && a.Failure.status == http.StatusTooManyRequests {
		return nil, a.Failure
	}
	s.activities = append(s.activities, a)
	return a, nil
}

// start executes a new activity, unless the service is set to make it wait.
func (s *Service) start(a *activity) {
	switch {
	case s.mfa:
		a.Status = statusMFA
	case s.consensus:
		a.Status = statusConsensus
		a.CanReject = true
	case s.options.Async:
		a.Status = statusPending
	default:
		s.execute(a)
	}
}

func (s *Service) byFingerprint(org *organization, fingerprint string) *activity {
	for _, a := range s.activities {
		if a.OrganizationID == org.id && a.Fingerprint == fingerprint {
			return a
		}
	}
	return nil
}

func (s *Service) execute(a *activity) {
	s.finish(a, statusCompleted)
	a.Failure = a.run(a)
	if a.Failure != nil {
		a.Result = result{}
		a.Status = statusFailed
	}
}

// finish gives an activity its final status.
func (s *Service) finish(a *activity, status string) {
	a.Status = status
	a.CanReject = false
	a.UpdatedAt = timestampOf(s.now())
}

// vote returns the caller's vote, which carries the request that cast it.
func (c call) vote(selection string) vote {
	return vote{UserID: c.user.id, Selection: selection, Message: string(c.body), stamp: c.stamp}
}

type rejectIntent struct {
	Fingerprint string `json:"fingerprint"`
}

// reject votes against an activity, and replies with that activity. Rejecting one twice is not an error.
func (s *Service) reject(c call, in activityRequest[rejectIntent]) (activityReply, *apiError) {
	if apiErr := checkActivity(s, c, kindReject, in); apiErr != nil {
		return activityReply{}, apiErr
	}
	a := s.byFingerprint(c.org, in.Parameters.Fingerprint)
	switch {
	case a == nil:
		return activityReply{}, notFound("no activity found with that fingerprint")
	case !c.user.root && c.user.id != a.Votes[0].UserID:
		return activityReply{}, unauthorized()
	case a.CanReject:
		s.finish(a, statusRejected)
		a.Votes = append(a.Votes, c.vote("VOTE_SELECTION_REJECTED"))
	case a.Status != statusRejected:
		return activityReply{}, invalid("the activity is not open to votes")
	}
	return activityReply{Activity: a}, nil
}
