package injectivesim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
)

// mostBody is the size of the largest request.
const mostBody = 1_000_000

// result is a transaction in a block.
type result struct {
	*transaction
	height  uint64
	failure *failure
}

func (r result) spell() string {
	f := cmp.Or(r.failure, &failure{})
	return fmt.Sprintf(`{"height":"%d","txhash":%q,"codespace":%q,"code":%d,"raw_log":%s,"tx":{"signatures":[%s]}}`,
		r.height, r.hash, f.codespace, f.code, jsonOf(f.log), jsonOf(r.signature))
}

func withTransaction(handle func(*transaction) answer) func(*http.Request, block) answer {
	return func(r *http.Request, _ block) answer {
		var request struct {
			Tx []byte `json:"tx_bytes"`
		}
		if err := json.NewDecoder(io.LimitReader(r.Body, mostBody)).Decode(&request); err != nil {
			return problem(http.StatusBadRequest, 3, "%v", err)
		}
		t, err := decodeTransaction(request.Tx)
		if err != nil {
			return rejected("", fail("sdk", 2, "%v: tx parse error", err))
		}
		return handle(t)
	}
}

func rejected(hash string, f *failure) answer {
	return refuse("broadcast error on transaction validation: tx %s is invalid: code=%d, data=, log='%s', codespace='%s'", hash, f.code, f.log, f.codespace)
}

// pending is the state after the fees and sequences of the queue, but not its messages.
func (s *Service) pending() *state {
	st := s.tip().state
	for _, t := range s.queue {
		if next, refused := st.admit(t, s.tip().height); refused == nil {
			st = next
		}
	}
	return st
}

func (s *Service) broadcast(t *transaction) answer {
	const reply = `{"tx_response":{"height":"0","txhash":%q,"codespace":%q,"code":%d,"raw_log":""}}`
	if slices.ContainsFunc(s.queue, func(queued *transaction) bool { return queued.hash == t.hash }) {
		return ok(reply, t.hash, "sdk", 19)
	}
	if _, refused := s.pending().admit(t, s.tip().height); refused != nil {
		return rejected(t.hash, refused)
	}
	if s.queue = append(s.queue, t); !s.options.Queued {
		s.mine(1, s.now())
	}
	return ok(reply, t.hash, "", 0)
}

func (s *Service) simulate(t *transaction) answer {
	st := s.pending()
	if failed := st.checkSequence(t); failed != nil {
		return refuse("%s With gas wanted: '%d' and gas used: '0' ", failed.log, blockGas)
	}
	t.gas = blockGas
	_, gas, failed := st.run(t, s.tip().time)
	if failed != nil {
		return refuse("%s With gas wanted: '%d' and gas used: '%d' ", failed.log, blockGas, gas)
	}
	return ok(`{"gas_info":{"gas_used":"%d"}}`, gas)
}

func (s *Service) find(b block, fits func(result) bool) (result, bool) {
	at := slices.IndexFunc(s.results, func(r result) bool { return r.height <= b.height && fits(r) })
	if at < 0 || s.options.NoIndex {
		return result{}, false
	}
	return s.results[at], true
}

func (s *Service) byHash(r *http.Request, b block) answer {
	if found, exists := s.find(b, func(x result) bool { return x.hash == r.PathValue("hash") }); exists {
		return ok(`{"tx_response":%s}`, found.spell())
	}
	return notFound("tx not found: %s", r.PathValue("hash"))
}

func (s *Service) bySequence(r *http.Request, b block) answer {
	fits := func(x result) bool {
		return r.FormValue("query") == fmt.Sprintf("tx.acc_seq='%s/%d'", x.signer(), x.sequence)
	}
	if found, exists := s.find(b, fits); exists {
		return ok(`{"tx_responses":[%s]}`, found.spell())
	}
	return ok(`{"tx_responses":[]}`)
}
