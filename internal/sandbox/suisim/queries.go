package suisim

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"mayfly/wallet/sui"
)

// view answers reads from one world.
type view struct {
	*world
	service *Service
}

type keyed struct{ Address address }

func (v view) queries() node {
	s := v.service
	return node{
		"chainIdentifier": s.chain,
		"checkpoint": with(func(a struct{ SequenceNumber *uint64 }) (any, error) {
			if a.SequenceNumber != nil && *a.SequenceNumber == 0 {
				return node{"sequenceNumber": 0, "digest": s.chain}, nil
			}
			return v.tip(), nil
		}),
		"epoch":   node{"epochId": v.epoch, "referenceGasPrice": u64(gasPrice), "startTimestamp": stamp(v.epochStart)},
		"object":  with(func(a keyed) (any, error) { return v.objectAt(a), nil }),
		"address": with(func(a keyed) (any, error) { return v.address(a), nil }),

		"multiGetObjects":   with(func(a struct{ Keys []keyed }) (any, error) { return nodes(a.Keys, v.objectAt), nil }),
		"multiGetAddresses": with(func(a struct{ Keys []keyed }) (any, error) { return nodes(a.Keys, v.address), nil }),
		"objects":           with(v.objectsByType),
		"events":            with(v.events),
		"packageVersions": with(func(a keyed) (any, error) {
			var latest []node
			if p := v.packages[a.Address]; p != nil {
				latest = append(latest, packageNode(v.latest(p)))
			}
			return node{"nodes": latest}, nil
		}),
		"serviceConfig": node{"availableRange": node{"first": checkpointNode(s.kept, s.keptSince), "last": v.tip()}},
		"transaction": with(func(a struct{ Digest string }) (any, error) {
			if fx := v.transaction(a.Digest); fx != nil && fx.checkpoint >= s.kept {
				return transactionNode(fx), nil
			}
			return nil, nil
		}),
		"simulateTransaction": with(s.simulate),
	}
}

func stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

func checkpointNode(number uint64, at time.Time) node {
	return node{"sequenceNumber": number, "timestamp": stamp(at)}
}

// tip keeps the wall time, so that a shifted Clock does not pass for an
// endpoint that has fallen behind.
func (v view) tip() node {
	return checkpointNode(v.checkpoint, v.service.wallTime().Add(-v.service.trails))
}

func (v view) objectAt(key keyed) node {
	if p := v.packages[key.Address]; p != nil {
		return node{"address": p.id, "version": p.version, "owner": node{"__typename": "Immutable"}, "asMoveObject": nil, "asMovePackage": packageNode(p)}
	}
	o, exists := v.objects[key.Address]
	if !exists {
		return nil
	}
	if o.id == clockID {
		o.value = clock{clockID, u64(v.service.now().Add(-v.service.trails).UnixMilli())}
	}
	return objectNode(o)
}

func objectNode(o object) node {
	owner := node{"__typename": "AddressOwner", "address": node{"address": o.owner}}
	if o.since > 0 {
		owner = node{"__typename": "Shared", "initialSharedVersion": o.since}
	} else if o.isField {
		owner["__typename"] = "ObjectOwner"
	}
	contents := valueNode(o.typ, o.value)
	return node{
		"address": o.id, "version": o.version, "digest": o.digest(), "owner": owner,
		"contents": contents, "asMoveObject": node{"contents": contents}, "asMovePackage": nil,
	}
}

func valueNode(typ string, value any) node {
	return node{"__typename": "MoveValue", "type": node{"repr": typ}, "bcs": encode(value), "json": value}
}

func packageNode(p *movePackage) node {
	return node{
		"__typename": "MovePackage", "address": p.id, "version": p.version,
		"typeOrigins": nodes(p.structs, func(name string) node {
			module, name, _ := strings.Cut(name, "::")
			return node{"module": module, "struct": name, "definingId": p.origin}
		}),
		"module": with(func(module struct{ Name string }) (any, error) {
			return node{"function": with(func(function struct{ Name string }) (any, error) {
				f, exists := p.functions[module.Name+"::"+function.Name]
				if !exists {
					return nil, nil
				}
				parameters := nodes(f.parameters, func(typ string) node { return node{"repr": typ} })
				return node{"parameters": append(parameters, node{"repr": "&mut " + typeTxContext})}, nil
			})}, nil
		}),
	}
}

var addressInType = regexp.MustCompile(`0x[0-9a-fA-F]{1,64}`)

// typeFilter matches a package, a module, a struct or one instantiation.
func typeFilter(filter string) func(typ string) bool {
	filter = addressInType.ReplaceAllStringFunc(filter, func(a string) string { return sui.MustAddress(a).String() })
	return func(typ string) bool {
		return filter == "" || typ == filter || strings.HasPrefix(typ, filter+"::") || strings.HasPrefix(typ, filter+"<")
	}
}

type objectSearch struct {
	paging
	Filter struct {
		Type  string
		Owner *address
	}
}

func (v view) objectsByType(a objectSearch) (any, error) {
	matches := typeFilter(a.Filter.Type)
	found := v.find(func(o object) bool { return matches(o.typ) && (a.Filter.Owner == nil || o.ownedBy(*a.Filter.Owner)) })
	return connection(a.paging, found, objectNode)
}

func (v view) address(key keyed) node {
	owner := key.Address
	return node{
		"address": owner,
		"balance": lazy(func() node {
			coins, balance := u64(v.inCoins(owner)), u64(v.balances[owner])
			return node{"coinType": node{"repr": typeSUI}, "totalBalance": coins + balance, "coinBalance": coins, "addressBalance": balance}
		}),
		"objects": with(func(a objectSearch) (any, error) {
			a.Filter.Owner = &owner
			return v.objectsByType(a)
		}),
	}
}

type eventSearch struct {
	paging
	Filter struct {
		Type                              string
		Sender                            *address
		AfterCheckpoint, BeforeCheckpoint *uint64
	}
}

// emitted is the index-th event of a transaction.
type emitted struct {
	*effects
	index int
}

func (v view) events(a eventSearch) (any, error) {
	var found []emitted
	f, matches := a.Filter, typeFilter(a.Filter.Type)
	for _, fx := range v.history {
		if fx.checkpoint < v.service.kept || v.service.eventless || f.Sender != nil && fx.sender != *f.Sender ||
			f.AfterCheckpoint != nil && fx.checkpoint <= *f.AfterCheckpoint || f.BeforeCheckpoint != nil && fx.checkpoint >= *f.BeforeCheckpoint {
			continue
		}
		for i, e := range fx.events {
			if matches(e.typ) {
				found = append(found, emitted{fx, i})
			}
		}
	}
	return connection(a.paging, found, func(e emitted) node {
		event := e.events[e.index]
		return node{
			"sequenceNumber": e.index, "timestamp": stamp(e.at), "sender": node{"address": e.sender},
			"transaction": transactionNode(e.effects), "contents": valueNode(event.typ, event.value),
		}
	})
}

func transactionNode(fx *effects) node {
	return node{
		"digest": fx.digest, "transactionBcs": fx.raw,
		"signatures": nodes(fx.signatures, func(s []byte) node { return node{"signatureBytes": s} }),
		"effects":    lazy(func() node { return effectsNode(fx) }),
	}
}

func effectsNode(fx *effects) node {
	n := node{
		"digest": fx.digest, "status": "SUCCESS", "executionError": nil, "timestamp": stamp(fx.at),
		"checkpoint": checkpointNode(fx.checkpoint, fx.at), "epoch": node{"epochId": fx.epoch}, "transaction": transactionNode(fx),
		"gasEffects": node{"gasSummary": node{"computationCost": fx.computation, "storageCost": fx.storage, "storageRebate": fx.rebate}},
		"objectChanges": with(func(p paging) (any, error) {
			return connection(p, fx.changed, func(o object) node { return node{"address": o.id, "outputState": objectNode(o)} })
		}),
	}
	if f := fx.failure; f != nil {
		cause := node{
			"message": f.message, "abortCode": nil, "module": nil, "function": nil,
			"identifier": nil, "constant": nil, "sourceLineNumber": nil, "instructionOffset": nil,
		}
		if f.module != "" {
			cause["abortCode"], cause["function"] = u64(f.code), node{"name": f.function}
			cause["module"] = node{"name": f.module, "package": node{"address": f.pkg}}
		}
		n["status"], n["executionError"] = "FAILURE", cause
	}
	return n
}

type simulation struct {
	Transaction struct{ BCS struct{ Value []byte } }
}

func (s *Service) simulate(a simulation) (any, error) {
	if a.Transaction.BCS.Value == nil {
		return nil, errors.New("this stand-in simulates BCS only; build the transaction offline")
	}
	t, err := decodeTransaction(a.Transaction.BCS.Value)
	if err == nil {
		err = s.head().admit(t, s.chain)
	}
	if err != nil {
		return nil, err
	}
	return node{"effects": effectsNode(s.head().execute(t, s.now()).fx)}, nil
}

type submission struct {
	TransactionDataBCS []byte
	Signatures         [][]byte
}

func (s *Service) mutations() node {
	return node{"executeTransaction": with(func(a submission) (any, error) {
		t, err := decodeTransaction(a.TransactionDataBCS)
		if err == nil {
			err = t.verify(a.Signatures)
		}
		if err != nil {
			return nil, err
		}
		if fx := s.head().transaction(t.digest()); fx != nil && fx.checkpoint >= s.kept {
			return node{"effects": effectsNode(fx)}, nil
		} else if fx != nil {
			return nil, errors.New("transaction already executed")
		}
		if err := s.head().admit(t, s.chain); err != nil {
			return nil, err
		} else if s.locked {
			return nil, errLocked
		}
		r := s.head().execute(t, s.now())
		r.fx.signatures = a.Signatures
		s.commit(r)
		return node{"effects": effectsNode(r.fx)}, nil
	})}
}
