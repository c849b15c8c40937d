package suisim

import (
	"regexp"
	"strings"
	"time"

	"mayfly/wallet/sui"
)

// view answers queries from one snapshot.
type view struct {
	*snapshot
	service *Service
}

// The arguments of the fields that take an id, or a list of them.
type (
	idArgs     struct{ Address address }
	idListArgs struct{ Keys []idArgs }
)

// queries returns the root object of a query.
func (v view) queries() node {
	s := v.service
	retained := node{"first": checkpointNode(s.firstRetained, s.firstRetainedAt), "last": v.tip()}
	return node{
		"chainIdentifier":     s.chainID,
		"checkpoint":          withArgs(v.checkpointByNumber),
		"epoch":               node{"epochId": v.epoch, "referenceGasPrice": u64(gasPrice), "startTimestamp": formatTime(v.epochStart)},
		"object":              withArgs(func(a idArgs) (any, error) { return v.objectByID(a), nil }),
		"address":             withArgs(func(a idArgs) (any, error) { return v.address(a), nil }),
		"multiGetObjects":     withArgs(func(a idListArgs) (any, error) { return nodes(a.Keys, v.objectByID), nil }),
		"multiGetAddresses":   withArgs(func(a idListArgs) (any, error) { return nodes(a.Keys, v.address), nil }),
		"objects":             withArgs(v.objectsByType),
		"events":              withArgs(v.events),
		"packageVersions":     withArgs(v.latestPackageVersion),
		"serviceConfig":       node{"availableRange": retained},
		"transaction":         withArgs(v.transactionByDigest),
		"simulateTransaction": withArgs(s.simulate),
	}
}

// checkpointByNumber serves the genesis checkpoint, whose digest is the chain's id, and
// the newest one for any other number.
func (v view) checkpointByNumber(a struct{ SequenceNumber *uint64 }) (any, error) {
	if a.SequenceNumber != nil && *a.SequenceNumber == 0 {
		return node{"sequenceNumber": 0, "digest": v.service.chainID}, nil
	}
	return v.tip(), nil
}

// latestPackageVersion serves packageVersions, of which clients only ask for the last.
func (v view) latestPackageVersion(a idArgs) (any, error) {
	var latest []node
	if p := v.packages[a.Address]; p != nil {
		latest = append(latest, packageNode(v.latest(p)))
	}
	return node{"nodes": latest}, nil
}

func (v view) transactionByDigest(a struct{ Digest string }) (any, error) {
	fx := v.transaction(a.Digest)
	if fx == nil || v.service.isPruned(fx) {
		return nil, nil
	}
	return transactionNode(fx), nil
}

func (s *Service) isPruned(fx *effects) bool { return fx.checkpoint < s.firstRetained }

func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

func checkpointNode(number uint64, at time.Time) node {
	return node{"sequenceNumber": number, "timestamp": formatTime(at)}
}

// tip returns the newest checkpoint. It is dated by wallTime, so that a shifted Clock is
// not mistaken for an endpoint that has fallen behind.
func (v view) tip() node {
	return checkpointNode(v.checkpoint, v.service.wallTime().Add(-v.service.checkpointAge))
}

// objectByID returns an object or a package, or nil if there is none with that id.
func (v view) objectByID(key idArgs) node {
	if p := v.packages[key.Address]; p != nil {
		return node{"address": p.id, "version": p.version, "owner": node{"__typename": "Immutable"}, "asMoveObject": nil, "asMovePackage": packageNode(p)}
	}
	o, exists := v.objects[key.Address]
	if !exists {
		return nil
	}
	if o.id == clockID {
		// The Clock is computed on each read. It lags by checkpointAge, as it does on an
		// endpoint that has fallen behind.
		o.value = clock{ID: clockID, Now: u64(v.service.now().Add(-v.service.checkpointAge).UnixMilli())}
	}
	return objectNode(o)
}

func objectNode(o object) node {
	owner := node{"__typename": "AddressOwner", "address": node{"address": o.owner}}
	if o.sharedAt > 0 {
		owner = node{"__typename": "Shared", "initialSharedVersion": o.sharedAt}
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
		"module": withArgs(func(module named) (any, error) { return moduleNode(p, module.Name), nil }),
	}
}

// named is the argument of a field that selects by name.
type named struct{ Name string }

func moduleNode(p *movePackage, module string) node {
	lookUp := func(function named) (any, error) {
		f, exists := p.functions[module+"::"+function.Name]
		if !exists {
			return nil, nil
		}
		parameters := nodes(f.parameters, func(typ string) node { return node{"repr": typ} })
		return node{"parameters": append(parameters, node{"repr": "&mut " + typeTxContext})}, nil
	}
	return node{"function": withArgs(lookUp)}
}

var addressInType = regexp.MustCompile(`0x[0-9a-fA-F]{1,64}`)

// typeFilter returns a test for a filter, which may name a package, a module, a struct or
// one instantiation of a struct.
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

func (v view) address(key idArgs) node {
	owner := key.Address
	return node{
		"address": owner,
		"balance": lazy(func() node {
			coins := u64(v.inCoins(owner))
			balance := u64(v.balances[owner])
			return node{"coinType": node{"repr": typeSUI}, "totalBalance": coins + balance, "coinBalance": coins, "addressBalance": balance}
		}),
		"objects": withArgs(func(a objectSearch) (any, error) {
			a.Filter.Owner = &owner
			return v.objectsByType(a)
		}),
	}
}

type eventSearch struct {
	paging
	Filter eventFilter
}

type eventFilter struct {
	Type             string
	Sender           *address
	AfterCheckpoint  *uint64
	BeforeCheckpoint *uint64
}

// matchesTransaction applies every part of the filter but the type.
func (f eventFilter) matchesTransaction(fx *effects) bool {
	otherSender := f.Sender != nil && fx.sender != *f.Sender
	tooEarly := f.AfterCheckpoint != nil && fx.checkpoint <= *f.AfterCheckpoint
	tooLate := f.BeforeCheckpoint != nil && fx.checkpoint >= *f.BeforeCheckpoint
	return !otherSender && !tooEarly && !tooLate
}

// emitted identifies an event by its transaction and its index there.
type emitted struct {
	*effects
	index int
}

func (v view) events(a eventSearch) (any, error) {
	var found []emitted
	matchesType := typeFilter(a.Filter.Type)
	for _, fx := range v.history {
		unavailable := v.service.eventsHidden || v.service.isPruned(fx)
		if unavailable || !a.Filter.matchesTransaction(fx) {
			continue
		}
		for i, e := range fx.events {
			if matchesType(e.typ) {
				found = append(found, emitted{effects: fx, index: i})
			}
		}
	}
	return connection(a.paging, found, eventNode)
}

func eventNode(e emitted) node {
	event := e.events[e.index]
	return node{
		"sequenceNumber": e.index,
		"timestamp":      formatTime(e.at),
		"sender":         node{"address": e.sender},
		"transaction":    transactionNode(e.effects),
		"contents":       valueNode(event.typ, event.value),
	}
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
		"digest": fx.digest, "status": "SUCCESS", "executionError": nil, "timestamp": formatTime(fx.at),
		"checkpoint": checkpointNode(fx.checkpoint, fx.at), "epoch": node{"epochId": fx.epoch}, "transaction": transactionNode(fx),
		"gasEffects": node{"gasSummary": node{"computationCost": fx.computation, "storageCost": fx.storage, "storageRebate": fx.rebate}},
		"objectChanges": withArgs(func(p paging) (any, error) {
			return connection(p, fx.changed, func(o object) node { return node{"address": o.id, "outputState": objectNode(o)} })
		}),
	}
	if fx.failure != nil {
		n["status"] = "FAILURE"
		n["executionError"] = executionErrorNode(fx.failure)
	}
	return n
}

func executionErrorNode(f *failure) node {
	n := node{
		"message": f.message, "abortCode": nil, "module": nil, "function": nil,
		"identifier": nil, "constant": nil, "sourceLineNumber": nil, "instructionOffset": nil,
	}
	if f.module != "" { // It is a Move abort.
		n["abortCode"] = u64(f.code)
		n["function"] = node{"name": f.function}
		n["module"] = node{"name": f.module, "package": node{"address": f.pkg}}
	}
	return n
}
