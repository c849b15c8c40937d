package suisim

import "errors"

// mutations returns the root object of a mutation.
func (s *Service) mutations() node {
	return node{"executeTransaction": withArgs(s.executeTransaction)}
}

type submission struct {
	TransactionDataBCS []byte
	Signatures         [][]byte
}

// executeTransaction verifies, runs and commits a transaction. Sending the same bytes
// again returns the first result, unless that has been pruned.
func (s *Service) executeTransaction(a submission) (any, error) {
	t, err := decodeTransaction(a.TransactionDataBCS)
	if err != nil {
		return nil, err
	}
	if err := t.verify(a.Signatures); err != nil {
		return nil, err
	}
	if earlier := s.head().transaction(t.digest()); earlier != nil {
		if s.isPruned(earlier) {
			return nil, errors.New("transaction already executed")
		}
		return node{"effects": effectsNode(earlier)}, nil
	}
	if err := s.head().validate(t, s.chainID); err != nil {
		return nil, err
	}
	if s.coinsLocked {
		return nil, errLocked
	}
	r := s.head().execute(t, s.now())
	r.effects.signatures = a.Signatures
	s.commit(r)
	return node{"effects": effectsNode(r.effects)}, nil
}

type simulation struct {
	Transaction struct{ BCS struct{ Value []byte } }
}

// simulate runs an unsigned transaction without committing it.
func (s *Service) simulate(a simulation) (any, error) {
	if a.Transaction.BCS.Value == nil {
		return nil, errors.New("this stand-in simulates BCS only; build the transaction offline")
	}
	t, err := decodeTransaction(a.Transaction.BCS.Value)
	if err != nil {
		return nil, err
	}
	if err := s.head().validate(t, s.chainID); err != nil {
		return nil, err
	}
	return node{"effects": effectsNode(s.head().execute(t, s.now()).effects)}, nil
}
