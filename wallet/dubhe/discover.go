package dubhe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/advice"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// discover records the owner's storages in the memo. It returns the listing's gaps: the
// reasons why a storage may have been missed.
//
// Events are only hints, because an endpoint may lack some without saying so. The dapps
// are therefore surveyed as well: in the first listing, in a rescan, and whenever the
// events are known to be incomplete.
func (p *accountProvider) discover(ctx context.Context, chain sui.Chain, m *memo, q provider.Query) (gaps []error) {
	var eventsErr error
	if q.Afresh {
		m.Surveyed = false
		eventsErr = p.rescanEvents(ctx, chain, m)
	} else {
		eventsErr = p.scanNewEvents(ctx, chain, m)
	}
	// The index of events lags, so a grant made here may not be in it yet.
	unlocated := addKnownSessions(m, q.Known)

	fullSurvey := eventsErr != nil || !m.Surveyed
	// If the survey or a storage's lookup fails, the next listing surveys again.
	complete := true
	if fullSurvey {
		_, surveyErr := p.surveyAll(ctx, m)
		complete = surveyErr == nil
		gaps = searchGaps(eventsErr, surveyErr)
	} else if len(unlocated) > 0 {
		if _, err := p.survey(ctx, m, unlocated); err != nil {
			gaps = append(gaps, err)
		}
	}

	for _, s := range m.slots() {
		grantIsLive := m.Dapps[s].Grant.Deadline.After(chain.EpochStart)
		mayHaveLiveKey := fullSurvey || grantIsLive || slices.Contains(unlocated, s.framework())
		if !mayHaveLiveKey {
			continue
		}
		if err := p.locateStorage(ctx, m, s); err != nil {
			gaps = append(gaps, err)
			complete = false
		}
	}
	m.Surveyed = complete
	return gaps
}

// addKnownSessions records the storages of the sessions that Mayfly already has rows for.
// It returns the frameworks of the live sessions whose storage is still unknown.
func addKnownSessions(m *memo, sessions []provider.Session) (unlocated []sui.Address) {
	for _, session := range sessions {
		s := slot(session.Slot)
		if id, ok := storageIDOf(session); ok {
			m.entry(s).Storage = id
		} else if session.State.Live() && s != "" && !m.entry(s).located() {
			unlocated = append(unlocated, s.framework())
		}
	}
	return unlocated
}

// searchGaps explains what may be missing if the events or the survey failed.
func searchGaps(eventsErr, surveyErr error) []error {
	var gaps []error
	missed := "a Dubhe package unknown to Mayfly"
	if surveyErr != nil {
		missed = "any dapp"
		gaps = append(gaps, fmt.Errorf("could not check which dapps you have joined: %w", surveyErr))
	}
	if eventsErr != nil {
		gaps = append(gaps, fmt.Errorf("%w, so a session on %s may be missing; use an endpoint with 9 days of events", eventsErr, missed))
	}
	return gaps
}

// locateStorage finds the id of a storage that is known to exist. It looks for the event
// of its creation, and then searches the storages of all players.
func (p *accountProvider) locateStorage(ctx context.Context, m *memo, s slot) error {
	entry := m.entry(s)
	if !entry.Exists || entry.located() {
		return nil
	}
	framework := s.framework()
	err := p.searchCreationEvents(ctx, m, s)
	if !entry.located() && !p.tooManyStorages[framework] {
		err = p.searchAllStorages(ctx, m, s)
		p.tooManyStorages[framework] = errors.Is(err, sui.ErrTooMany)
	}
	if entry.located() {
		return nil
	}
	cause := ""
	if err != nil {
		cause = fmt.Sprintf(" (%s)", err)
	}
	return advice.Errorf("your storage in %s cannot be found%s, so its session is unknown; to give the UserStorage id, %s",
		m.title(s), cause, advice.ChangeSetting(settingStorage))
}

// searchCreationEvents reads the owner's events until it finds the storage for wanted. It
// records any other storage that it meets on the way.
func (p *accountProvider) searchCreationEvents(ctx context.Context, m *memo, wanted slot) error {
	creations := sui.EventFilter{Sender: p.Owner, Type: wanted.framework().String() + "::" + eventCreated}
	return p.Events(ctx, creations, func(event sui.Event) bool {
		if created, ok := decodeCreation(event.Value, p.Owner); ok {
			m.entry(created.slot).Storage = created.storageID
		}
		return !m.entry(wanted).located()
	})
}

// searchAllStorages is like searchCreationEvents, but reads every player's storage on the
// framework. It returns sui.ErrTooMany if it reaches the page limit first.
func (p *accountProvider) searchAllStorages(ctx context.Context, m *memo, wanted slot) error {
	return p.ByType(ctx, wanted.framework(), typeStorage, func(object sui.Object) bool {
		if found, ok := p.ownStorage(object); ok {
			m.entry(found.slot).Storage = found.ID
		}
		return !m.entry(wanted).located()
	})
}

// addConfiguredStorages records the storages that the account's settings name. A bad id
// is an error, but does not keep the others from being recorded.
func (p *accountProvider) addConfiguredStorages(ctx context.Context, m *memo) error {
	objects, err := p.Objects(ctx, p.configuredStorages...)
	if err != nil {
		return err
	}
	var badID error
	for _, id := range p.configuredStorages {
		if found, ok := p.ownStorage(objects[id]); ok {
			m.entry(found.slot).Storage = id
		} else {
			badID = advice.Errorf("%s is not a Dubhe UserStorage of this owner; %s", id, advice.ChangeSetting(settingStorage))
		}
	}
	return badID
}

var errNoStorage = errors.New("the endpoint does not show your new storage yet; grant again")

// findStorage locates and reads the owner's storage in a dapp. It returns errNoStorage
// if the owner has not joined the dapp.
func (p *accountProvider) findStorage(ctx context.Context, s slot) (storage, error) {
	known, err := p.updateMemo(func(m *memo) error {
		if !m.entry(s).joined() {
			if _, err := p.survey(ctx, m, []sui.Address{s.framework()}); err != nil {
				return err
			}
		}
		return p.locateStorage(ctx, m, s)
	})
	if err != nil {
		return storage{}, err
	}
	entry := known.entry(s)
	if !entry.located() {
		return storage{}, errNoStorage
	}
	return p.readStorage(ctx, entry.Storage)
}

// storageOfSession reads the storage that a session was granted in.
func (p *accountProvider) storageOfSession(ctx context.Context, session provider.Session) (storage, error) {
	if id, ok := storageIDOf(session); ok {
		return p.readStorage(ctx, id)
	}
	return p.findStorage(ctx, slot(session.Slot))
}

// readStorage reads a storage whose id is known.
func (p *accountProvider) readStorage(ctx context.Context, id sui.Address) (storage, error) {
	objects, err := p.Objects(ctx, id)
	if err != nil {
		return storage{}, err
	}
	found, ok := p.ownStorage(objects[id])
	if !ok {
		return storage{}, missingStorageError(id)
	}
	return found, nil
}

// ownStorage decodes an object, and reports whether it is one of the owner's storages.
func (p *accountProvider) ownStorage(object sui.Object) (storage, bool) {
	decoded, ok := decodeStorage(object)
	return decoded, ok && decoded.owner == p.Owner
}

// missingStorageError is for a known storage that the endpoint does not return. A storage
// cannot be deleted, so this must never be taken to mean that there is no session.
func missingStorageError(id sui.Address) error {
	return fmt.Errorf("the endpoint does not show your storage %s; try again, or use another endpoint", id)
}
