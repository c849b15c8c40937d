package dubhe

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// notes is what is remembered of an owner between runs.
type notes struct {
	History history `json:"events"` // the first release's "history" is not to be trusted
	// Surveyed says that the dapps themselves have been asked since the last search afresh.
	Surveyed bool            `json:"surveyed,omitempty"`
	Places   map[slot]*place `json:"places,omitempty"`
}

// place is what is known of the owner's storage in one dapp.
type place struct {
	Storage sui.Address `json:"storage,omitzero"`
	// Exists says that there is a storage, though its id may not be known.
	Exists bool      `json:"exists,omitempty"`
	Name   *string   `json:"name,omitempty"` // the dapp's; nil until looked up
	Grant  grantNote `json:"grant,omitzero"`
}

type grantNote struct {
	Key      sui.Address   `json:"key"`
	At       time.Time     `json:"at"`
	Deadline time.Time     `json:"deadline"`
	TTL      time.Duration `json:"ttl"`
	Writes   *uint64       `json:"writes,omitempty"` // the storage's count at the time
}

func (n *notes) place(s slot) *place {
	if n.Places == nil {
		n.Places = map[slot]*place{}
	}
	if n.Places[s] == nil {
		n.Places[s] = &place{}
	}
	return n.Places[s]
}

func (n *notes) slots() []slot { return slices.Sorted(maps.Keys(n.Places)) }

// storages returns the slots whose storage is known, and those storages.
func (n *notes) storages() (slots []slot, ids []sui.Address) {
	for _, s := range n.slots() {
		if id := n.Places[s].Storage; !id.IsZero() {
			slots, ids = append(slots, s), append(ids, id)
		}
	}
	return slots, ids
}

func (n *notes) title(s slot) string {
	if place := n.Places[s]; place != nil && place.Name != nil {
		return s.title(*place.Name)
	}
	return s.title("")
}

// search lets find add to the notes, and keeps them even if it fails.
func (p *accountProvider) search(find func(*notes) error) (*notes, error) {
	p.searching.Lock()
	defer p.searching.Unlock()
	n := sui.Recall[notes](p.Client)
	return &n, errors.Join(find(&n), sui.Remember(p.Client, &n))
}

func (p *accountProvider) own(o sui.Object) (storage, bool) {
	s, ok := decodeStorage(o)
	return s, ok && s.owner == p.Owner
}

// discover notes the owner's storages, and returns its doubts. Events are only
// hints, since an endpoint may lack some and not say so. So at first, and afresh,
// the known dapps are asked as well.
func (p *accountProvider) discover(ctx context.Context, chain sui.Chain, n *notes, q provider.Query) (gaps []string) {
	read, known := p.readHistory, q.Known
	if q.Afresh {
		read, n.Surveyed = p.rereadHistory, false
	}
	doubt := read(ctx, chain, n)
	thorough, surveyed := doubt != nil || !n.Surveyed, true
	// Events trail objects, so a grant of our own may not be among them yet.
	var unplaced []sui.Address
	for _, s := range known {
		if id, ok := storageOf(s); ok {
			n.place(slot(s.Slot)).Storage = id
		} else if s.State.Live() && s.Slot != "" && n.place(slot(s.Slot)).Storage.IsZero() {
			unplaced = append(unplaced, slot(s.Slot).framework())
		}
	}
	if thorough {
		missed := "a Dubhe package unknown to Mayfly"
		if _, err := p.survey(ctx, n); err != nil {
			missed, surveyed, gaps = "any dapp", false, append(gaps, "the dapps could not be asked for your storages: "+err.Error())
		}
		if doubt != nil {
			gaps = append(gaps, fmt.Sprintf("%s, so a session on %s may be missing; use an endpoint with 9 days of events", doubt, missed))
		}
	} else if len(unplaced) > 0 {
		if _, err := p.surveyOf(ctx, n, unplaced); err != nil {
			gaps = append(gaps, err.Error())
		}
	}
	for _, s := range n.slots() {
		mayBeLive := thorough || n.Places[s].Grant.Deadline.After(chain.EpochStart) || slices.Contains(unplaced, s.framework())
		if !mayBeLive {
			continue
		}
		if err := p.locate(ctx, n, s); err != nil {
			gaps, surveyed = append(gaps, err.Error()), false
		}
	}
	n.Surveyed = surveyed
	return gaps
}

// survey lists the dapps of the trusted frameworks and of those in n.
func (p *accountProvider) survey(ctx context.Context, n *notes) ([]dapp, error) {
	trusted, err := p.trusted(ctx)
	if err != nil {
		return nil, err
	}
	frameworks := slices.Collect(maps.Keys(trusted))
	for s := range n.Places {
		frameworks = append(frameworks, s.framework())
	}
	return p.surveyOf(ctx, n, frameworks)
}

// surveyOf lists dapps, and notes those in which the owner has a storage. Each
// dapp records that fact, for good, but not the storage's id.
func (p *accountProvider) surveyOf(ctx context.Context, n *notes, frameworks []sui.Address) ([]dapp, error) {
	var (
		dapps   []dapp
		entries []sui.Address
	)
	// In one order, so that the same survey asks the same questions.
	frameworks = slices.Compact(slices.SortedFunc(slices.Values(frameworks), byBytes))
	for _, framework := range frameworks {
		sui.Ahead(ctx, func(ctx context.Context) {
			_ = p.ByType(ctx, framework, typeDapp, func(sui.Object) bool { return true })
		})
	}
	for _, framework := range frameworks {
		key, err := sui.ParseType(framework.String() + "::" + typeRegistry)
		if err != nil {
			return nil, err
		}
		err = p.ByType(ctx, framework, typeDapp, func(o sui.Object) bool {
			if d, ok := decodeDapp(o); ok {
				dapps, entries = append(dapps, d), append(entries, sui.FieldID(d.ID, key, p.Owner[:]))
			}
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	registered, err := p.Objects(ctx, entries...)
	for i, d := range dapps {
		if _, ok := registered[entries[i]]; ok {
			n.place(d.slot).Exists = true
		}
		if place := n.Places[d.slot]; place != nil {
			place.Name = &d.name
		}
	}
	return dapps, err
}

func byBytes(a, b sui.Address) int { return bytes.Compare(a[:], b[:]) }

// locate finds the id of a storage that is known to exist: in the event of its
// creation, or else among everybody's storages.
func (p *accountProvider) locate(ctx context.Context, n *notes, s slot) error {
	place, framework := n.place(s), s.framework()
	if !place.Exists || !place.Storage.IsZero() {
		return nil
	}
	err := p.Events(ctx, sui.EventFilter{Sender: p.Owner, Type: framework.String() + "::" + eventCreated}, func(e sui.Event) bool {
		if seen, ok := decodeNotice(e.Value, p.Owner); ok {
			n.place(seen.slot).Storage = seen.id
		}
		return place.Storage.IsZero()
	})
	if place.Storage.IsZero() && !p.tooLarge[framework] {
		err = p.ByType(ctx, framework, typeStorage, func(o sui.Object) bool {
			if found, ok := p.own(o); ok {
				n.place(found.slot).Storage = found.ID
			}
			return place.Storage.IsZero()
		})
		p.tooLarge[framework] = errors.Is(err, sui.ErrTooMany)
	}
	if !place.Storage.IsZero() {
		return nil
	}
	cause := ""
	if err != nil {
		cause = fmt.Sprintf(" (%s)", err)
	}
	return fmt.Errorf("your storage in %s cannot be found%s; give its id as the account's %s", n.title(s), cause, settingStorage)
}

// readByHand notes the storages that the settings name.
func (p *accountProvider) readByHand(ctx context.Context, n *notes) error {
	objects, err := p.Objects(ctx, p.storages...)
	if err != nil {
		return err
	}
	for _, id := range p.storages {
		if s, ok := p.own(objects[id]); ok {
			n.place(s.slot).Storage = id
		} else {
			err = fmt.Errorf("%s is not a Dubhe UserStorage of this owner; correct the account's %s", id, settingStorage)
		}
	}
	return err
}

// name looks up the dapps' names once. They are a courtesy, so a failure only
// leaves them to the next listing.
func (p *accountProvider) name(ctx context.Context, n *notes) {
	var (
		nameless   []*place
		frameworks []sui.Address
	)
	for s, place := range n.Places {
		if place.Name == nil && !place.Storage.IsZero() {
			nameless, frameworks = append(nameless, place), append(frameworks, s.framework())
		}
	}
	if _, err := p.surveyOf(ctx, n, frameworks); err != nil {
		return
	}
	for _, place := range nameless {
		if place.Name == nil {
			place.Name = new("")
		}
	}
}

// readStorage reads one storage that has been found before.
func (p *accountProvider) readStorage(ctx context.Context, id sui.Address) (storage, error) {
	objects, err := p.Objects(ctx, id)
	if err != nil {
		return storage{}, err
	}
	s, ok := p.own(objects[id])
	if !ok {
		return s, unreadable(id)
	}
	return s, nil
}

// unreadable is never taken for "no session": a storage cannot be deleted.
func unreadable(id sui.Address) error {
	return fmt.Errorf("the endpoint does not show your storage %s; try again, or use another endpoint", id)
}
