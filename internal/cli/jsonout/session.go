package jsonout

import (
	"time"

	"github.com/shopspring/decimal"

	"mayfly/session"
)

// Session is one key. It never includes the secret.
type Session struct {
	ID              string           `json:"id"`
	Account         string           `json:"account"`
	Protocol        string           `json:"protocol"`
	Network         string           `json:"network"`
	Key             string           `json:"key"`
	Label           string           `json:"label"`
	State           session.State    `json:"state"`
	Reason          *string          `json:"reason"`
	ExpiresAt       *time.Time       `json:"expires_at"`
	RemindAt        *time.Time       `json:"remind_at"`
	ReadAt          *time.Time       `json:"read_at"`
	Local           bool             `json:"local"`
	New             bool             `json:"new"`
	Returned        bool             `json:"returned"`
	RevokeRequested bool             `json:"revoke_requested"`
	Root            bool             `json:"root"`
	Permanent       bool             `json:"permanent"`
	Warnings        []string         `json:"warnings"`
	Permissions     []Permission     `json:"permissions"`
	Allowances      []Allowance      `json:"allowances"`
	Cap             *string          `json:"cap"`
	Funds           *string          `json:"funds"`
	Underway        *string          `json:"underway"`
	Link            *string          `json:"link"`
	Details         []session.Detail `json:"details"`
}

// Permission is one thing that a key may do.
type Permission struct {
	Name        string     `json:"name"`
	ExpiresAt   *time.Time `json:"expires_at"`
	Destructive bool       `json:"destructive"`
}

// Allowance is a key's spending limit for one asset. If the service tells only what is
// left, Limit is that amount and Used is null.
type Allowance struct {
	Asset string           `json:"asset"`
	Limit decimal.Decimal  `json:"limit"`
	Used  *decimal.Decimal `json:"used"`
}

// NewSession encodes a key of the given account.
func NewSession(key *session.Session, account *session.Standing) Session {
	return Session{
		ID:              key.ID,
		Account:         key.Account,
		Protocol:        account.Protocol,
		Network:         account.Network,
		Key:             key.Key,
		Label:           key.Label,
		State:           key.State,
		Reason:          optionalString(key.Reason),
		ExpiresAt:       optionalTime(key.ExpiresAt),
		RemindAt:        optionalTime(key.RemindAt),
		ReadAt:          optionalTime(key.ReadAt),
		Local:           key.Local,
		New:             key.New,
		Returned:        key.Returned,
		RevokeRequested: key.RevokeRequested,
		Root:            key.Root,
		Permanent:       key.Permanent,
		Warnings:        array(key.Warnings),
		Permissions:     newPermissions(key.Permissions),
		Allowances:      newAllowances(key.Allowances),
		Cap:             optionalString(key.Cap),
		Funds:           optionalString(key.Funds),
		Underway:        optionalString(key.Underway),
		Link:            optionalString(key.Link),
		Details:         array(key.Details),
	}
}

func newPermissions(permissions []session.Permission) []Permission {
	encoded := []Permission{}
	for _, permission := range permissions {
		encoded = append(encoded, Permission{
			Name:        permission.Name,
			ExpiresAt:   optionalTime(permission.ExpiresAt),
			Destructive: permission.Destructive,
		})
	}
	return encoded
}

func newAllowances(allowances []session.Allowance) []Allowance {
	encoded := []Allowance{}
	for _, allowance := range allowances {
		entry := Allowance{Asset: allowance.Asset, Limit: allowance.Limit}
		if !allowance.Remainder {
			entry.Used = &allowance.Used
		}
		encoded = append(encoded, entry)
	}
	return encoded
}
