package turnkey

import (
	"slices"
	"time"
)

// query has the members of every read that we make.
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

// duration stops at the longest lifetime that we would grant.
func (s seconds) duration() time.Duration {
	return time.Duration(min(s, secondsIn(longestTTL))) * time.Second
}

func secondsIn(d time.Duration) seconds { return seconds(d / time.Second) }

type timestamp struct {
	Seconds seconds `json:"seconds,string"`
	Nanos   uint32  `json:"nanos,string"`
}

func (t timestamp) time() time.Time {
	return t.Seconds.time().Add(time.Duration(t.Nanos) % time.Second)
}

func (t timestamp) plus(lifetime seconds) time.Time {
	return (min(t.Seconds, lastSecond) + min(lifetime, lastSecond)).time()
}

type whoami struct {
	OrganizationID, UserID, Username string
}

func (w *whoami) whole() bool { return w.OrganizationID != "" && w.UserID != "" }

type apiKey struct {
	ID         string `json:"apiKeyId"`
	Name       string `json:"apiKeyName"`
	Credential struct{ PublicKey, Type, SessionProfileID string }
	CreatedAt  timestamp
	Lifetime   seconds `json:"expirationSeconds,string"` // zero: long-lived
}

type keyList struct{ APIKeys []apiKey }

// A key with no time of creation would seem to have expired in 1970.
func (l *keyList) whole() bool {
	return l.APIKeys != nil && !slices.ContainsFunc(l.APIKeys, func(k apiKey) bool {
		return k.ID == "" || k.Credential.PublicKey == "" || k.CreatedAt.Seconds == 0
	})
}

type user struct {
	UserID, UserName, UserEmail string
	keyList
}

type userList struct{ Users []user }

func (l *userList) whole() bool {
	return len(l.Users) > 0 && !slices.ContainsFunc(l.Users, func(u user) bool { return u.UserID == "" || !u.whole() })
}

type profile struct {
	ID       string  `json:"sessionProfileId"`
	Name     string  `json:"sessionProfileName"`
	Scope    string  `json:"scope"`
	Lifetime seconds `json:"expirationSeconds,string,omitempty"`
}

type profileList struct{ SessionProfiles []profile }

func (l *profileList) whole() bool {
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

const (
	statusCreated   = "ACTIVITY_STATUS_CREATED"
	statusPending   = "ACTIVITY_STATUS_PENDING"
	statusConsensus = "ACTIVITY_STATUS_CONSENSUS_NEEDED"
	statusMFA       = "ACTIVITY_STATUS_AUTHENTICATORS_NEEDED"
	statusCompleted = "ACTIVITY_STATUS_COMPLETED"
	statusFailed    = "ACTIVITY_STATUS_FAILED"
	statusRejected  = "ACTIVITY_STATUS_REJECTED"
)

var unsettledStatuses = []string{statusCreated, statusPending, statusConsensus, statusMFA}

// submission is the body of a write.
type submission struct {
	Type         string `json:"type"`
	TimestampMs  int64  `json:"timestampMs,string"`
	Organization string `json:"organizationId"`
	Parameters   intent `json:"parameters"`
}

// intent has the parameters of every activity that we submit.
type intent struct {
	User        string   `json:"userId,omitempty"`
	Keys        []newKey `json:"apiKeys,omitempty"`
	KeyIDs      []string `json:"apiKeyIds,omitempty"`
	PublicKey   string   `json:"publicKey,omitempty"`
	Target      string   `json:"targetPublicKey,omitempty"`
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

// activity may hold a read-only session's token, so it is never stored or shown.
type activity struct {
	ID, Status, Type, Fingerprint string
	CreatedAt, UpdatedAt          timestamp
	Failure                       *refusal
	Votes                         []vote
	Intent                        struct {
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

func (a activity) whole() bool { return a.ID != "" && a.Status != "" && a.Type != "" }

type activityReply struct{ Activity activity }

func (r *activityReply) whole() bool { return r.Activity.whole() }

type activityList struct{ Activities []activity }

func (l *activityList) whole() bool {
	return l.Activities != nil && !slices.ContainsFunc(l.Activities, func(a activity) bool {
		return !a.whole() || a.CreatedAt.Seconds == 0
	})
}
