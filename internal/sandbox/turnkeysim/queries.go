package turnkeysim

import (
	"cmp"
	"slices"
)

type inOrganization struct {
	OrganizationID string `json:"organizationId"`
}

type identity struct {
	OrganizationID   string `json:"organizationId"`
	OrganizationName string `json:"organizationName"`
	UserID           string `json:"userId"`
	Username         string `json:"username"`
}

func (u *user) identity() identity { return identity{u.org.id, u.org.name, u.id, u.name} }

func (s *Service) whoami(c call, _ inOrganization) (identity, *refusal) {
	return c.user.identity(), nil
}

type keysQuery struct {
	inOrganization
	UserID string `json:"userId"`
}

type keysReply struct {
	APIKeys []*apiKey `json:"apiKeys"`
}

func (s *Service) getAPIKeys(c call, q keysQuery) (keysReply, *refusal) {
	u, refused := s.findUser(c.org, q.UserID)
	if refused != nil {
		return keysReply{}, refused
	}
	return keysReply{u.keys}, nil
}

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

func (s *Service) listUsers(c call, _ inOrganization) (usersReply, *refusal) {
	var reply usersReply
	for _, u := range s.users {
		if u.org == c.org {
			reply.Users = append(reply.Users, userRecord{
				ID: u.id, Name: u.name, Email: u.name + "@example.com", APIKeys: u.keys,
				CreatedAt: at(u.joined), UpdatedAt: at(u.joined),
			})
		}
	}
	return reply, nil
}

type profilesReply struct {
	Profiles []profile `json:"sessionProfiles"`
}

func (s *Service) getProfiles(call, inOrganization) (profilesReply, *refusal) {
	return profilesReply{profiles}, nil
}

type activityQuery struct {
	inOrganization
	ActivityID string `json:"activityId"`
}

func (s *Service) getActivity(c call, q activityQuery) (activityReply, *refusal) {
	for _, a := range s.activities {
		if a.ID == q.ActivityID && a.OrganizationID == c.org.id {
			if a.Status == statusPending {
				s.execute(a)
			}
			return activityReply{a}, nil
		}
	}
	return activityReply{}, notFound("no activity found with id " + q.ActivityID)
}

type historyQuery struct {
	inOrganization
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
func (s *Service) listActivities(c call, q historyQuery) (historyReply, *refusal) {
	limit := cmp.Or(q.Page.Limit, 10)
	if limit < 1 || limit > 100 {
		return historyReply{}, invalid("invalid pagination limit")
	}
	admits := func(filter []string, value string) bool { return len(filter) == 0 || slices.Contains(filter, value) }
	page := []*activity{}
	started := q.Page.After == ""
	for _, a := range slices.Backward(s.activities) {
		if started && len(page) < limit && a.OrganizationID == c.org.id && admits(q.Statuses, a.Status) && admits(q.Types, a.Type) {
			page = append(page, a)
		}
		started = started || a.ID == q.Page.After
	}
	return historyReply{page}, nil
}
