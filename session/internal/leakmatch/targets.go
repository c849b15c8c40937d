package leakmatch

import "mayfly/session/provider"

// Targets are the addresses that are known to matter. The less likely clues of a
// large leak are compared only with these.
type Targets struct {
	addresses map[string]bool
	// schemes are those under which a target is still to be found.
	schemes schemeSet
}

// Add adds an address.
func (t *Targets) Add(address string) {
	if t.addresses == nil {
		t.addresses = map[string]bool{}
	}
	t.addresses[normalize(address)] = true
}

// SearchSessionKeysOf has the less likely clues tried as session keys of a protocol.
func (t *Targets) SearchSessionKeysOf(identity provider.Identity) {
	t.schemes.add(identity, identity.KeyKind, identity.KeyOf)
}

// Has reports whether an address has been added. A nil Targets has none.
func (t *Targets) Has(address string) bool {
	return t != nil && t.addresses[normalize(address)]
}

// SetTargets replaces the targets. The caller must not change them afterwards.
func (m *Matcher) SetTargets(targets *Targets) {
	m.targets.Store(targets)
}

// MarkTargetsReady says that the targets have every listed key. The less likely
// clues wait for this. It must be called at most once, and after SetTargets.
func (m *Matcher) MarkTargetsReady() {
	close(m.targetsReady)
}

// TargetsReady is closed by MarkTargetsReady.
func (m *Matcher) TargetsReady() <-chan struct{} {
	return m.targetsReady
}
