package turnkey

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
)

const parentOnlyReads = "a parent organization's API key can only read a sub-organization; add an account with an API key of the sub-organization"

var errForeignSession = errors.New("the session belongs to another organization than the account's")

// subject is the user whose keys an account shows, and how the owner's key relates to
// that user. If neither flag is set, the key is another user's in the same organization.
type subject struct {
	Organization string `json:"organization"`
	User         string `json:"user"`
	UserName     string `json:"user_name"`
	// OwnerIsUser says that the owner's key is one of this user's own.
	OwnerIsUser bool `json:"self,omitempty"`
	// OwnerInParent says that the owner's key belongs to the parent organization, so it
	// can read this user's keys but cannot change them.
	OwnerInParent bool `json:"parent,omitempty"`
}

// findSubject returns the account's subject, from the memo if possible.
func (p *accountProvider) findSubject(ctx context.Context, credential keyring.Secret) (subject, error) {
	cached := p.memo().Subject
	isCached := cached.User != ""
	// OwnerInParent is only inferred from the key's absence from a list, and it blocks
	// revocations, so the owner checks it every time.
	needsRecheck := cached.OwnerInParent && p.isOwner(credential)
	if isCached && !needsRecheck {
		return cached, nil
	}

	subj, err := p.discoverSubject(ctx, credential)
	if err != nil {
		if isCached {
			return cached, nil
		}
		return subject{}, err
	}
	// To a session, an owner key that was deleted looks the same as a parent's. So that
	// conclusion is dropped, and nothing is cached.
	if subj.OwnerInParent && !p.isOwner(credential) {
		if subj.Organization != p.organization {
			return subject{}, errForeignSession
		}
		subj.OwnerInParent = false
		return subj, nil
	}
	return subj, p.updateMemo(func(m *memo) { m.Subject = subj })
}

// discoverSubject asks Turnkey for the account's subject.
func (p *accountProvider) discoverSubject(ctx context.Context, credential keyring.Secret) (subject, error) {
	caller, _, err := p.whoami(ctx, credential, p.organization)
	// Turnkey may refuse whoami to a parent's key that can read the organization all the same.
	mayBeParentKey := isAPIError(err) && p.isOwner(credential)
	if err != nil && !mayBeParentKey {
		return subject{}, err
	}
	callerKnown := err == nil
	callerIsMember := callerKnown && caller.OrganizationID == p.organization
	if callerIsMember && p.isOwner(credential) && p.user == "" {
		return subject{Organization: caller.OrganizationID, User: caller.UserID, UserName: caller.Username, OwnerIsUser: true}, nil
	}

	// A key from another organization is a parent's if it can read the configured one. If
	// it cannot, it is a sub-organization's, and the account names that one's parent.
	organization := p.organization
	users, err := p.listUsers(ctx, credential, organization)
	if isAPIError(err) && callerKnown && !callerIsMember {
		organization = caller.OrganizationID
		users, err = p.listUsers(ctx, credential, organization)
	}
	if err != nil {
		return subject{}, err
	}
	return p.chooseSubject(organization, users)
}

// chooseSubject picks the configured user. With none configured, it picks the user who
// holds the owner's key, or else the organization's only user.
func (p *accountProvider) chooseSubject(organization string, users []user) (subject, error) {
	ownerIndex := slices.IndexFunc(users, func(u user) bool { return u.has(p.ownerKey) })
	chosenIndex := ownerIndex
	if p.user != "" || ownerIndex < 0 {
		var err error
		chosenIndex, err = findUser(users, p.user)
		if err != nil {
			return subject{}, err
		}
	}
	return subject{
		Organization:  organization,
		User:          users[chosenIndex].UserID,
		UserName:      users[chosenIndex].UserName,
		OwnerIsUser:   chosenIndex == ownerIndex,
		OwnerInParent: ownerIndex < 0,
	}, nil
}

// findUser returns the index of the only user with the wanted id, name or email. If wanted
// is empty, every user matches.
func findUser(users []user, wanted string) (int, error) {
	var matches []int
	var names []string
	for i, u := range users {
		names = append(names, u.UserName)
		if wanted == "" || u.isCalled(wanted) {
			matches = append(matches, i)
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1 && wanted != "":
		return 0, advice.Errorf("several users have that name; set %s to a user id", advice.Flag(userField.Name))
	default:
		return 0, advice.Errorf("set %s to one of the organization's %s: %s",
			advice.Flag(userField.Name), text.Count(len(users), "user"), strings.Join(names, ", "))
	}
}

func (u user) isCalled(name string) bool {
	return strings.EqualFold(u.UserID, name) || strings.EqualFold(u.UserName, name) || strings.EqualFold(u.UserEmail, name)
}

func (p *accountProvider) listUsers(ctx context.Context, credential keyring.Secret, organization string) ([]user, error) {
	var list userList
	_, err := p.query(ctx, credential, "list_users", query{Organization: organization}, &list)
	return list.Users, err
}
