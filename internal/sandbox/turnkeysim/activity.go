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

// activityKind is a type of activity, its intent's member and how a scope sees it.
type activityKind struct{ name, intent, resource, action string }

var (
	kindCreateKeys = activityKind{"ACTIVITY_TYPE_CREATE_API_KEYS_V2", "createApiKeysIntentV2", "CREDENTIAL", "CREATE"}
	kindDeleteKeys = activityKind{"ACTIVITY_TYPE_DELETE_API_KEYS", "deleteApiKeysIntent", "CREDENTIAL", "DELETE"}
	kindLogin      = activityKind{"ACTIVITY_TYPE_STAMP_LOGIN", "stampLoginIntent", "AUTH", "CREATE"}
	kindReadWrite  = activityKind{"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2", "createReadWriteSessionIntentV2", "AUTH", "CREATE"}
	kindReadOnly   = activityKind{"ACTIVITY_TYPE_CREATE_READ_ONLY_SESSION", "createReadOnlySessionIntent", "AUTH", "CREATE"}
	kindReject     = activityKind{name: "ACTIVITY_TYPE_REJECT_ACTIVITY"}
)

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
	Failure        *refusal        `json:"failure,omitempty"`
	deed
}

// deed is what an activity does once nothing holds it back.
type deed struct {
	subject   *user    // whose keys change
	registers []string // the public keys that it adds
	run       func(*activity) *refusal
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

type submission[P any] struct {
	inOrganization
	Type        string `json:"type"`
	TimestampMs int64  `json:"timestampMs,string"`
	Parameters  *P     `json:"parameters"`
	AppProofs   bool   `json:"generateAppProofs"`
}

func (a *activity) unsettled() bool {
	return a.Status == statusPending || a.Status == statusConsensus || a.Status == statusMFA
}

// admit applies the checks that come before anything is recorded.
func admit[P any](s *Service, c call, kind activityKind, in submission[P]) *refusal {
	age := s.now().Sub(time.UnixMilli(in.TimestampMs))
	switch {
	case s.throttled > 0:
		s.throttled--
		return refuse(http.StatusTooManyRequests, 8, "RATE_LIMIT_EXCEEDED", "this organization cannot execute activities because it has been rate limited")
	case c.key == nil:
		return unauthenticated("", "a read-only session cannot submit activities")
	case c.user.org != c.org:
		return refuse(http.StatusBadRequest, 3, "ORGANIZATION_MISMATCH", "organization mismatch: the request targets another organization than the voter's")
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

// serveActivity records each distinct body once, and runs it unless it must wait.
func serveActivity[P any](s *Service, kind activityKind, prepare func(call, P) (deed, *refusal)) http.Handler {
	return serve(s, func(c call, in submission[P]) (activityReply, *refusal) {
		if refused := admit(s, c, kind, in); refused != nil {
			return activityReply{}, refused
		}
		fingerprint := fmt.Sprintf("sha256:%x", sha256.Sum256(c.body))
		if a := s.byFingerprint(c.org, fingerprint); a != nil {
			return activityReply{a}, nil
		}
		d, refused := prepare(c, *in.Parameters)
		if refused != nil {
			return activityReply{}, refused
		}
		if d.subject != c.user && !c.user.root {
			return activityReply{}, unauthorized()
		}
		parameters, _ := json.Marshal(in.Parameters) // it was just decoded
		a := &activity{
			ID: uuid.NewString(), OrganizationID: c.org.id, Type: kind.name, Fingerprint: fingerprint,
			Intent:    fmt.Appendf(nil, "{%q:%s}", kind.intent, parameters),
			Votes:     []vote{{c.user.id, "VOTE_SELECTION_APPROVED", string(c.body), c.stamp}},
			CreatedAt: at(s.now()), UpdatedAt: at(s.now()), deed: d,
		}
		switch {
		case s.mfa:
			a.Status = statusMFA
		case s.consensus:
			a.Status, a.CanReject = statusConsensus, true
		case s.options.Async:
			a.Status = statusPending
		default:
			s.execute(a)
		}
		if a.Failure != nil && a.Failure.status == http.StatusTooManyRequests {
			return activityReply{}, a.Failure
		}
		s.activities = append(s.activities, a)
		return activityReply{a}, nil
	})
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
	a.Status, a.CanReject, a.UpdatedAt = statusCompleted, false, at(s.now())
	if a.Failure = a.run(a); a.Failure != nil {
		a.Status, a.Result = statusFailed, result{}
	}
}

type rejectIntent struct {
	Fingerprint string `json:"fingerprint"`
}

// reject answers with the activity that was voted on.
func (s *Service) reject(c call, in submission[rejectIntent]) (activityReply, *refusal) {
	if refused := admit(s, c, kindReject, in); refused != nil {
		return activityReply{}, refused
	}
	a := s.byFingerprint(c.org, in.Parameters.Fingerprint)
	switch {
	case a == nil:
		return activityReply{}, notFound("no activity found with that fingerprint")
	case !c.user.root && c.user.id != a.Votes[0].UserID:
		return activityReply{}, unauthorized()
	case a.CanReject:
		a.Status, a.CanReject, a.UpdatedAt = statusRejected, false, at(s.now())
		a.Votes = append(a.Votes, vote{c.user.id, "VOTE_SELECTION_REJECTED", string(c.body), c.stamp})
	case a.Status != statusRejected:
		return activityReply{}, invalid("the activity is not open to votes")
	}
	return activityReply{a}, nil
}
