package onboard

import (
	"regexp"
	"slices"

	"mayfly/session"
)

// Owner is a wallet's address as one protocol spells it.
type Owner struct {
	Protocol session.Protocol
	Address  string
}

// Recognise returns a typed address in the spelling of each protocol that accepts it.
// If none does, the error is a session.InputError that wraps either
// session.ErrUnknownAddress or something more specific, such as a wrong checksum.
// It does no I/O.
func Recognise(m *session.Manager, typed string) ([]Owner, error) {
	sites, err := m.Sites(typed)
	if err != nil {
		return nil, err
	}
	var owners []Owner
	for _, site := range sites {
		seen := slices.ContainsFunc(owners, func(o Owner) bool { return o.Protocol.Name == site.Protocol })
		if !seen {
			owners = append(owners, Owner{Protocol: site.Service, Address: site.Owner})
		}
	}
	return owners, nil
}

var thirtyTwoBytesOfHex = regexp.MustCompile(`^(0[xX])?[0-9a-fA-F]{64}$`)

// CouldBePrivateKey reports whether a typed address also has the form of a private key,
// as every Sui address has.
func CouldBePrivateKey(typed string) bool {
	return thirtyTwoBytesOfHex.MatchString(typed)
}
