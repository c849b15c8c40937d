package keysource

import (
	"context"
	"io"
	"slices"

	"mayfly/internal/leak"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

var odds = [...]session.Odds{leak.Likely: session.OddsGood, leak.Plain: session.OddsFair, leak.Faint: session.OddsPoor, leak.Window: session.OddsLong}

// Search looks for leaked keys in sources. It fails only if none of them exists:
// one that is missing holds no other up, and is in the report.
func Search(sources []leak.Source, password Password) (session.Search, error) {
	if !slices.ContainsFunc(sources, func(s leak.Source) bool { return s.Stream != nil || keyfile.Exists(s.Name) == nil }) {
		return nil, keyfile.Exists(sources[0].Name)
	}
	return func(ctx context.Context, found func(session.Clue)) (unread []session.Verdict) {
		sources := slices.Clone(sources)
		for i, s := range sources {
			// The dashboard plans again once a signer is attached.
			if text, ok := s.Stream.(pasted); ok {
				sources[i].Stream = io.NewSectionReader(text, 0, text.Size())
			}
		}
		for _, gap := range leak.Search(ctx, sources, leak.Usual, func(f leak.Find) { found(clueOf(ctx, f, password)) }) {
			unread = append(unread, session.Verdict{Account: gap.At.String(), Reason: gap.Why})
		}
		return unread
	}, nil
}

// pasted is a stream that can be read more than once.
type pasted interface {
	io.ReaderAt
	Size() int64
}

func clueOf(ctx context.Context, f leak.Find, password Password) session.Clue {
	clue := session.Clue{File: f.File, Line: f.Line, Odds: odds[f.Rank]}
	reader := Reader{Name: f.File, Password: password}
	switch f.Form {
	case leak.Key:
		clue.Bytes = func() [32]byte { return [32]byte([]byte(f.Material())) }
	case leak.Phrase:
		clue.Keys, _ = reader.Candidates(ctx, []keyfile.Entry{keyfile.Found(f)}) // only a keystore can fail
	case leak.Keystore:
		clue.Unlock = func(ctx context.Context) (session.Candidates, error) {
			return reader.Candidates(ctx, []keyfile.Entry{keyfile.Found(f)})
		}
	}
	return clue
}
