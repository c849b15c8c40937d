package turnkey

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// query is the body of a read. Each kind of read sets only some of the fields.
type query struct {
	Organization string     `json:"organizationId"`
	User         string     `json:"userId,omitempty"`
	Activity     string     `json:"activityId,omitempty"`
	Statuses     []string   `json:"filterByStatus,omitempty"`
	Types        []string   `json:"filterByType,omitempty"`
	Page         pagination `json:"paginationOptions,omitzero"`
}

type pagination struct {
	Limit int    `json:"limit,string"`
	After string `json:"after,omitempty"`
}

// seconds is a lifetime or a Unix time, which Turnkey sends as a decimal string.
type seconds uint64

// lastSecond ends the year 9999, the latest time that JSON can hold.
const lastSecond = 253402300799

func (s seconds) time() time.Time { return time.Unix(int64(min(s, lastSecond)), 0).UTC() }

// duration converts a lifetime, limited to the longest that Mayfly would grant.
func (s seconds) duration() time.Duration {
	return time.Duration(min(s, secondsIn(maxTTL))) * time.Second
}

func secondsIn(d time.Duration) seconds { return seconds(d / time.Second) }

type timestamp struct {
	Seconds seconds `json:"seconds,string"`
	Nanos   uint32  `json:"nanos,string"`
}

func (t timestamp) time() time.Time {
	return t.Seconds.time().Add(time.Duration(t.Nanos) % time.Second)
}

// plus returns the end of a lifetime that starts at t. It cannot overflow.
func (t timestamp) plus(lifetime seconds) time.Time {
	return (min(t.Seconds, lastSecond) + min(lifetime, lastSecond)).time()
}

// whoami identifies the user who stamped the request.
type whoami struct {
	OrganizationID string
	UserID         string
	Username       string
}

func (w *whoami) complete() bool { return w.OrganizationID != "" && w.UserID != "" }

// apiKey is a session or a long-lived key, as Turnkey lists it.
type apiKey struct {
	ID         string `json:"apiKeyId"`
	Name       string `json:"apiKeyName"`
	Credential struct{ PublicKey, Type, SessionProfileID string }
	CreatedAt  timestamp
	Lifetime   seconds `json:"expirationSeconds,string"` // zero for a long-lived key
}

type keyList struct{ APIKeys []apiKey }

// complete requires a creation time, without which a key would seem to have expired in 1970.
func (l *keyList) complete() bool {
	return l.APIKeys != nil && !slices.ContainsFunc(l.APIKeys, func(k apiKey) bool {
		return k.ID == "" || k.Credential.PublicKey == "" || k.CreatedAt.Seconds == 0
	})
}

func (l keyList) has(publicKey string) bool {
	return slices.ContainsFunc(l.APIKeys, func(k apiKey) bool { return strings.EqualFold(k.Credential.PublicKey, publicKey) })
}

type user struct {
	UserID    string
	UserName  string
	UserEmail string
	keyList
}

type userList struct{ Users []user }

func (l *userList) complete() bool {
	return len(l.Users) > 0 && !slices.ContainsFunc(l.Users, func(u user) bool { return u.UserID == "" || !u.complete() })
}

// profile is a session profile. It limits a login session to the activities that match
// its scope, and may limit its lifetime.
type profile struct {
	ID       string  `json:"sessionProfileId"`
	Name     string  `json:"sessionProfileName"`
	Scope    string  `json:"scope"`
	Lifetime seconds `json:"expirationSeconds,string,omitempty"`
}

type profileList struct{ SessionProfiles []profile }

func (l *profileList) complete() bool {
	return l.SessionProfiles != nil && !slices.ContainsFunc(l.SessionProfiles, func(p profile) bool { return p.ID == "" })
}

// The types of activity that we submit.
const (
	typeCreateKeys = "ACTIVITY_TYPE_CREATE_API_KEYS_V2"
	typeLogin      = "ACTIVITY_TYPE_STAMP_LOGIN"
	typeReadWrite  = "ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2"
	typeReadOnly   = "ACTIVITY_TYPE_CREATE_READ_ONLY_SESSION"
	typeDeleteKeys = "ACTIVITY_TYPE_DELETE_API_KEYS"
	typeReject     = "ACTIVITY_TYPE_REJECT_ACTIVITY"
)

// typeCreateKeysV1 is what older tools submit.
const typeCreateKeysV1 = "ACTIVITY_TYPE_CREATE_API_KEYS"

// The statuses of an activity.
const (
	statusCreated   = "ACTIVITY_STATUS_CREATED"
	statusPending   = "ACTIVITY_STATUS_PENDING"
	statusConsensus = "ACTIVITY_STATUS_CONSENSUS_NEEDED"
	statusMFA       = "ACTIVITY_STATUS_AUTHENTICATORS_NEEDED"
	statusCompleted = "ACTIVITY_STATUS_COMPLETED"
	statusFailed    = "ACTIVITY_STATUS_FAILED"
	statusRejected  = "ACTIVITY_STATUS_REJECTED"
)

// unsettledStatuses are those of an activity that may still be executed.
var unsettledStatuses = []string{statusCreated, statusPending, statusConsensus, statusMFA}

// activityRequest is the body of a write.
type activityRequest struct {
	Type         string `json:"type"`
	TimestampMs  int64  `json:"timestampMs,string"`
	Organization string `json:"organizationId"`
	Parameters   intent `json:"parameters"`
}

// path returns the request's endpoint, which is named after its type without the version.
func (r activityRequest) path() string {
	name := strings.TrimPrefix(r.Type, "ACTIVITY_TYPE_")
	name = strings.TrimSuffix(name, "_V2")
	return "submit/" + strings.ToLower(name)
}

// format returns the request as a dry run shows it.
func (r activityRequest) format(now time.Time) string {
	r.TimestampMs = now.UnixMilli()
	body, _ := json.MarshalIndent(r, "", "  ") // It has only plain fields.
	return "POST /public/v1/" + r.path() + "\n" + string(body)
}

// intent is Turnkey's name for an activity's parameters. Each type of activity sets only
// some of the fields.
type intent struct {
	User        string   `json:"userId,omitempty"`
	Keys        []newKey `json:"apiKeys,omitempty"`
	KeyIDs      []string `json:"apiKeyIds,omitempty"`
	PublicKey   string   `json:"publicKey,omitempty"`
	TargetKey   string   `json:"targetPublicKey,omitempty"`
	Name        string   `json:"apiKeyName,omitempty"`
	Lifetime    seconds  `json:"expirationSeconds,string,omitempty"`
	Invalidate  bool     `json:"invalidateExisting,omitempty"`
	Profile     string   `json:"sessionProfileId,omitempty"`
	Fingerprint string   `json:"fingerprint,omitempty"`
}

type newKey struct {
	Name      string  `json:"apiKeyName"`
	PublicKey string  `json:"publicKey"`
	Curve     string  `json:"curveType"`
	Lifetime  seconds `json:"expirationSeconds,string"`
}

// activity is Turnkey's record of a write. It may hold a read-only session's token, so it
// is never stored or shown.
type activity struct {
	ID     string
	Status string
	Type   string
	// Fingerprint is a hash of the request's body. A vote names the activity by it.
	Fingerprint string
	CreatedAt   timestamp
	UpdatedAt   timestamp
	Failure     *apiError
	Votes       []vote
	Intent      struct {
		CreateKeys   intent `json:"createApiKeysIntentV2"`
		CreateKeysV1 intent `json:"createApiKeysIntent"`
		Login        intent `json:"stampLoginIntent"`
		ReadWrite    intent `json:"createReadWriteSessionIntentV2"`
	}
	Result struct {
		Created   struct{ APIKeyIDs []string }      `json:"createApiKeysResult"`
		Deleted   struct{ APIKeyIDs []string }      `json:"deleteApiKeysResult"`
		Login     struct{ Session string }          `json:"stampLoginResult"`
		ReadWrite struct{ CredentialBundle string } `json:"createReadWriteSessionResultV2"`
		ReadOnly  struct {
			UserID, Session string
			Expiry          seconds `json:"sessionExpiry,string"`
		} `json:"createReadOnlySessionResult"`
	}
}

type vote struct {
	UserID    string
	CreatedAt timestamp
}

func (a activity) complete() bool { return a.ID != "" && a.Status != "" && a.Type != "" }

type activityReply struct{ Activity activity }

func (r *activityReply) complete() bool { return r.Activity.complete() }

type activityList struct{ Activities []activity }

func (l *activityList) complete() bool {
	return l.Activities != nil && !slices.ContainsFunc(l.Activities, func(a activity) bool {
		return !a.complete() || a.CreatedAt.Seconds == 0
	})
}
