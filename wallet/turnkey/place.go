package turnkey

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/keyring"
)

const parentOnlyReads = "a parent's API key can only read a sub-organization; add an account with a key of the sub-organization's own"

var errStranger = errors.New("the session belongs to another organization than the account's")

// place is whose keys an account shows, and how its owner stands to them.
type place struct {
	Organization string `json:"organization"`
	User         string `json:"user"`
	UserName     string `json:"user_name"`
	Self         bool   `json:"self,omitempty"`   // the owner is a key of this user
	Parent       bool   `json:"parent,omitempty"` // the owner is outside, and only reads
}

// locate returns the account's place, asking Turnkey only the first time. That
// the owner is a parent's rests on its absence from a list, so it asks that again.
func (p *accountProvider) locate(ctx context.Context, as keyring.Secret) (place, error) {
	known := p.recall().Place
	if known.User != "" && (!known.Parent || publicHex(as) != p.ownerKey) {
		return known, nil
	}
	at, err := p.discover(ctx, as)
	if err != nil && known.User != "" {
		return known, nil
	}
	if err != nil {
		return place{}, err
	}
	// A session cannot tell a parent's key from one that was deleted, so its
	// finding is not kept.
	if at.Parent && publicHex(as) != p.ownerKey {
		if at.Parent = false; at.Organization != p.organization {
			return place{}, errStranger
		}
		return at, nil
	}
	return at, p.remember(func(m *memo) { m.Place = at })
}

func (p *accountProvider) discover(ctx context.Context, as keyring.Secret) (place, error) {
	var me whoami
	_, err := p.query(ctx, as, "whoami", query{Organization: p.organization}, &me)
	switch {
	case err == nil && me.OrganizationID == p.organization && p.user == "" && publicHex(as) == p.ownerKey:
		return place{Organization: me.OrganizationID, User: me.UserID, UserName: me.Username, Self: true}, nil
	case err != nil && (asRefusal(err) == nil || publicHex(as) != p.ownerKey):
		return place{}, err
	}
	// A key from elsewhere is a parent's if it can read here, even should whoami
	// refuse it. If it cannot, it is a sub-organization's, and the account names
	// the parent.
	at := place{Organization: p.organization}
	users, listErr := p.users(ctx, as, at.Organization)
	if asRefusal(listErr) != nil && err == nil && me.OrganizationID != at.Organization {
		at.Organization = me.OrganizationID
		users, listErr = p.users(ctx, as, at.Organization)
	}
	if listErr != nil {
		return place{}, listErr
	}
	holder := slices.IndexFunc(users, func(u user) bool { return u.has(p.ownerKey) })
	chosen, err := p.choose(users, holder)
	if err != nil {
		return place{}, err
	}
	at.User, at.UserName = users[chosen].UserID, users[chosen].UserName
	at.Self, at.Parent = chosen == holder, holder < 0
	return at, nil
}

// choose finds the configured user, or else the owner's, or else the only one.
func (p *accountProvider) choose(users []user, holder int) (int, error) {
	if p.user == "" && holder >= 0 {
		return holder, nil
	}
	var matches []int
	var names []string
	for i, u := range users {
		names = append(names, u.UserName)
		if p.user == "" || slices.ContainsFunc([]string{u.UserID, u.UserName, u.UserEmail}, func(s string) bool { return strings.EqualFold(s, p.user) }) {
			matches = append(matches, i)
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1 && p.user != "":
		return 0, errors.New("several users have that name; set --user to a user id")
	}
	return 0, fmt.Errorf("set --user to one of the organization's %s: %s", text.Count(len(users), "user"), strings.Join(names, ", "))
}

func (p *accountProvider) users(ctx context.Context, as keyring.Secret, organization string) ([]user, error) {
	var list userList
	_, err := p.query(ctx, as, "list_users", query{Organization: organization}, &list)
	return list.Users, err
}

func (l keyList) has(key string) bool {
	return slices.ContainsFunc(l.APIKeys, func(k apiKey) bool { return strings.EqualFold(k.Credential.PublicKey, key) })
}
