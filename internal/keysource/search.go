package keysource

import (
	"context"
	"io"
	"slices"

	"mayfly/internal/leak"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// oddsOfRank translates the search's ranking of a find into the Manager's.
var oddsOfRank = [...]session.Odds{
	leak.Likely:   session.OddsGood,
	leak.Plain:    session.OddsFair,
	leak.Unlikely: session.OddsPoor,
	leak.Window:   session.OddsLong,
}

// Search returns a search for leaked keys in some sources. It fails only if none of them
// exists. One that is missing does not delay the others, and is named in the report.
func Search(sources []leak.Source, password Password) (session.Search, error) {
	if !slices.ContainsFunc(sources, exists) {
		return nil, keyfile.Exists(sources[0].Name)
	}
	search := func(ctx context.Context, found func(session.Clue)) (unread []session.Verdict) {
		report := func(find leak.Find) { found(clueOf(ctx, find, password)) }
		for _, gap := range leak.Search(ctx, rewound(sources), leak.DefaultLimits, report) {
			unread = append(unread, session.Verdict{Account: gap.At.String(), Reason: gap.Reason})
		}
		return unread
	}
	return search, nil
}

func exists(source leak.Source) bool {
	return source.Stream != nil || keyfile.Exists(source.Name) == nil
}

// rereadable is a stream that can be read more than once, such as pasted text.
type rereadable interface {
	io.ReaderAt
	Size() int64
}

// rewound returns the sources with each rereadable stream back at its start. A search can
// run twice, because the dashboard plans a revocation again once a signer is attached.
func rewound(sources []leak.Source) []leak.Source {
	sources = slices.Clone(sources)
	for i, source := range sources {
		if stream, ok := source.Stream.(rereadable); ok {
			sources[i].Stream = io.NewSectionReader(stream, 0, stream.Size())
		}
	}
	return sources
}

// clueOf describes a find to the Manager. Nothing is derived or unlocked until it asks.
func clueOf(ctx context.Context, f leak.Find, password Password) session.Clue {
	clue := session.Clue{File: f.File, Line: f.Line, Odds: oddsOfRank[f.Rank]}
	reader := Reader{Name: f.File, Password: password}
	switch f.Form {
	case leak.Key:
		clue.Bytes = func() [32]byte { return [32]byte([]byte(f.Material())) }
	case leak.Phrase:
		clue.Keys, _ = reader.Candidates(ctx, []keyfile.Entry{keyfile.Found(f)}) // Only a keystore can fail.
	case leak.Keystore:
		clue.Unlock = func(ctx context.Context) (session.Candidates, error) {
			return reader.Candidates(ctx, []keyfile.Entry{keyfile.Found(f)})
		}
	}
	return clue
}
