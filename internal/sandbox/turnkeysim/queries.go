package turnkeysim

import (
	"cmp"
	"slices"
)

// requestBase has the field that every request has.
type requestBase struct {
	OrganizationID string `json:"organizationId"`
}

type identity struct {
	OrganizationID   string `json:"organizationId"`
	OrganizationName string `json:"organizationName"`
	UserID           string `json:"userId"`
	Username         string `json:"username"`
}

func (u *user) identity() identity {
	return identity{OrganizationID: u.org.id, OrganizationName: u.org.name, UserID: u.id, Username: u.name}
}

func (s *Service) whoami(c call, _ requestBase) (identity, *apiError) {
	return c.user.identity(), nil
}

type keysQuery struct {
	requestBase
	UserID string `json:"userId"`
}

type keysReply struct {
	APIKeys []*apiKey `json:"apiKeys"`
}

func (s *Service) getAPIKeys(c call, q keysQuery) (keysReply, *apiError) {
	u, apiErr := s.findUser(c.org, q.UserID)
	if apiErr != nil {
		return keysReply{}, apiErr
	}
	return keysReply{APIKeys: u.keys}, nil
}

// userRecord is a user as list_users returns it. A zero-length array encodes as [].
type userRecord struct {
	ID             string    `json:"userId"`
	Name           string    `json:"userName"`
	Email          string    `json:"userEmail"`
	APIKeys        []*apiKey `json:"apiKeys"`
	Authenticators [0]string `json:"authenticators"`
	OAuthProviders [0]string `json:"oauthProviders"`
	Tags           [0]string `json:"userTags"`
	MFAPolicies    [0]string `json:"mfaPolicies"`
	CreatedAt      timestamp `json:"createdAt"`
	UpdatedAt      timestamp `json:"updatedAt"`
}

type usersReply struct {
	Users []userRecord `json:"users"`
}

func (s *Service) listUsers(c call, _ requestBase) (usersReply, *apiError) {
	var reply usersReply
	for _, u := range s.users {
		if u.org == c.org {
			reply.Users = append(reply.Users, userRecord{
				ID:        u.id,
				Name:      u.name,
				Email:     u.name + "@example.com",
				APIKeys:   u.keys,
				CreatedAt: timestampOf(u.createdAt),
				UpdatedAt: timestampOf(u.createdAt),
			})
		}
	}
	return reply, nil
}

type profilesReply struct {
	Profiles []profile `json:"sessionProfiles"`
}

func (s *Service) getProfiles(call, requestBase) (profilesReply, *apiError) {
	return profilesReply{Profiles: profiles}, nil
}

type activityQuery struct {
	requestBase
	ActivityID string `json:"activityId"`
}

// getActivity also executes an activity that Options.Async left pending.
func (s *Service) getActivity(c call, q activityQuery) (activityReply, *apiError) {
	for _, a := range s.activities {
		if a.ID == q.ActivityID && a.OrganizationID == c.org.id {
			if a.Status == statusPending {
				s.execute(a)
			}
			return activityReply{Activity: a}, nil
		}
	}
	return activityReply{}, notFound("no activity found with id " + q.ActivityID)
}

type historyQuery struct {
	requestBase
	Statuses []string `json:"filterByStatus"`
	Types    []string `json:"filterByType"`
	Page     struct {
		Limit int    `json:"limit,string"`
		After string `json:"after"`
	} `json:"paginationOptions"`
}

type historyReply struct {
	Activities []*activity `json:"activities"`
}

// listActivities pages from the newest to the oldest.
func (s *Service) listActivities(c call, q historyQuery) (historyReply, *apiError) {
	limit := cmp.Or(q.Page.Limit, 10)
	if limit < 1 || limit > 100 {
		return historyReply{}, invalid("invalid pagination limit")
	}
	passes := func(filter []string, value string) bool { return len(filter) == 0 || slices.Contains(filter, value) }
	page := []*activity{}
	pastCursor := q.Page.After == ""
	for _, a := range slices.Backward(s.activities) {
		if !pastCursor {
			pastCursor = a.ID == q.Page.After
			continue
		}
		matches := a.OrganizationID == c.org.id && passes(q.Statuses, a.Status) && passes(q.Types, a.Type)
		if matches && len(page) < limit {
			page = append(page, a)
		}
	}
	return historyReply{Activities: page}, nil
}
