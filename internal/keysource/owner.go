package keysource

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// Owner is an owner key that a file offers.
type Owner struct {
	keyfile.Entry
	Secret keyring.Secret
	// Owner is the key's address. It hides Entry.Owner, which is the wallet that the file names.
	Owner string
}

// Fill gives an account the settings that it lacks and that the key's file knows.
func (o Owner) Fill(account *session.Account, protocol session.Protocol) {
	const organization = "organization"
	hasSetting := slices.ContainsFunc(protocol.Settings, func(f session.Field) bool { return f.Name == organization })
	if hasSetting && account.Settings[organization] == "" && o.Organization != "" {
		account.Settings[organization] = o.Organization
	}
}

// Owners returns the file's keys that can own an account of a protocol: at least one,
// or an error. If the owner's address is known, it returns that owner's key alone.
// Otherwise it passes over session keys and other secrets, and the error says what they are.
func (r Reader) Owners(ctx context.Context, entries []keyfile.Entry, protocol session.Protocol, knownOwner string) ([]Owner, error) {
	id := protocol.Identity
	read := r.readings
	if knownOwner != "" {
		parsed, err := id.ParseOwner(knownOwner)
		if err != nil {
			return nil, &session.InputError{Field: "owner", Err: err}
		}
		knownOwner = parsed
		read = r.deepReadings
	}

	var found ownerSearch
	for _, entry := range entries {
		secrets, err := read(ctx, entry, id, id.OwnerKinds)
		if err != nil {
			return nil, err
		}
		for i, secret := range secrets {
			address, err := id.OwnerOf(secret)
			if err != nil {
				continue
			}
			owner := Owner{Entry: entry, Secret: secret, Owner: address}
			if address == knownOwner {
				return []Owner{owner}, nil
			}
			// Only an entry's first reading is offered: that on the protocol's usual curve.
			if i == 0 && !found.hasAccepted(address) {
				found.add(owner, r.refusal(owner, secrets, id))
			}
		}
	}
	return found.result(protocol, knownOwner)
}

// ownerSearch sorts a file's keys by whether they can be taken for an owner's.
type ownerSearch struct {
	accepted []Owner
	refusals []error
	// unclear are the refused keys whose only fault is that their names do not suggest a wallet.
	unclear []Owner
}

func (s *ownerSearch) hasAccepted(address string) bool {
	return slices.ContainsFunc(s.accepted, func(o Owner) bool { return o.Owner == address })
}

func (s *ownerSearch) add(owner Owner, refusal error) {
	if refusal == nil {
		s.accepted = append(s.accepted, owner)
		return
	}
	s.refusals = append(s.refusals, refusal)
	if owner.Use == keyfile.ForOther {
		s.unclear = append(s.unclear, owner)
	}
}

// result concludes a search in which no key was that of knownOwner.
func (s *ownerSearch) result(protocol session.Protocol, knownOwner string) ([]Owner, error) {
	if len(s.accepted) > 0 && knownOwner != "" {
		return nil, fmt.Errorf("that is the key of %s, not of the owner %s; give the matching key", s.accepted[0].Owner, knownOwner)
	}
	if len(s.accepted) > 0 {
		return s.accepted, nil
	}

	allUnclear := len(s.unclear) > 1 && len(s.unclear) == len(s.refusals)
	switch {
	case allUnclear && knownOwner == "":
		return s.unclear, nil // There are several, so the user is asked to choose one by name.
	case len(s.refusals) > 0:
		return nil, errors.Join(s.refusals...)
	default:
		return nil, fmt.Errorf("none of these keys is of a kind that %s uses; give another", protocol.Title)
	}
}
