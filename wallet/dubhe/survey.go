package dubhe

import (
	"bytes"
	"context"
	"maps"
	"slices"

	"mayfly/wallet/sui"
)

// surveyAll surveys the trusted frameworks and every other that the memo mentions.
func (p *accountProvider) surveyAll(ctx context.Context, m *memo) ([]dapp, error) {
	trusted, err := p.trustedFrameworks(ctx)
	if err != nil {
		return nil, err
	}
	frameworks := slices.Collect(maps.Keys(trusted))
	for s := range m.Dapps {
		frameworks = append(frameworks, s.framework())
	}
	return p.survey(ctx, m, frameworks)
}

// survey lists the dapps of some frameworks, and records in the memo which of them the
// owner has joined. A dapp keeps that fact permanently, in a dynamic field, but does not
// keep the id of the owner's storage.
func (p *accountProvider) survey(ctx context.Context, m *memo, frameworks []sui.Address) ([]dapp, error) {
	dapps, fieldIDs, err := p.listDapps(ctx, frameworks)
	if err != nil {
		return nil, err
	}
	fields, err := p.Objects(ctx, fieldIDs...)
	// The names are worth recording even if that read failed.
	for i, d := range dapps {
		if _, joined := fields[fieldIDs[i]]; joined {
			m.entry(d.slot).Exists = true
		}
		if entry := m.Dapps[d.slot]; entry != nil {
			entry.Name = &d.name
		}
	}
	return dapps, err
}

// listDapps returns the dapps of some frameworks. For each dapp it also returns the id of
// the dynamic field that exists if the owner has joined it.
func (p *accountProvider) listDapps(ctx context.Context, frameworks []sui.Address) (dapps []dapp, fieldIDs []sui.Address, err error) {
	// A fixed order makes equal surveys send equal queries, which a sui.Round can share.
	frameworks = sortedUnique(frameworks)
	for _, framework := range frameworks {
		sui.Ahead(ctx, func(ctx context.Context) {
			_ = p.ByType(ctx, framework, typeDapp, func(sui.Object) bool { return true })
		})
	}
	for _, framework := range frameworks {
		keyType, err := sui.ParseType(framework.String() + "::" + typeRegistryKey)
		if err != nil {
			return nil, nil, err
		}
		err = p.ByType(ctx, framework, typeDapp, func(object sui.Object) bool {
			if d, ok := decodeDapp(object); ok {
				dapps = append(dapps, d)
				fieldIDs = append(fieldIDs, sui.FieldID(d.ID, keyType, p.Owner[:]))
			}
			return true
		})
		if err != nil {
			return nil, nil, err
		}
	}
	return dapps, fieldIDs, nil
}

func sortedUnique(addresses []sui.Address) []sui.Address {
	sorted := slices.Clone(addresses)
	slices.SortFunc(sorted, func(a, b sui.Address) int { return bytes.Compare(a[:], b[:]) })
	return slices.Compact(sorted)
}

// lookUpNames fills in the missing names of the owner's dapps. Names are only for
// display, so a failure just leaves them to the next listing.
func (p *accountProvider) lookUpNames(ctx context.Context, m *memo) {
	var unnamed []*dappEntry
	var frameworks []sui.Address
	for s, entry := range m.Dapps {
		if entry.Name == nil && entry.located() {
			unnamed = append(unnamed, entry)
			frameworks = append(frameworks, s.framework())
		}
	}
	if _, err := p.survey(ctx, m, frameworks); err != nil {
		return
	}
	for _, entry := range unnamed {
		if entry.Name == nil {
			entry.Name = new("") // The dapp was not found, so do not look again.
		}
	}
}
