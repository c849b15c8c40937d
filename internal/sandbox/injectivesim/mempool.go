package injectivesim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
)

// maxBody is the size limit of a request.
const maxBody = 1_000_000

// result is a transaction in a block.
type result struct {
	*transaction
	height  uint64
	failure *txError
}

func (r result) toJSON() string {
	f := cmp.Or(r.failure, &txError{})
	return fmt.Sprintf(`{"height":"%d","txhash":%q,"codespace":%q,"code":%d,"raw_log":%s,"tx":{"signatures":[%s]}}`,
		r.height, r.hash, f.codespace, f.code, jsonOf(f.log), jsonOf(r.signature))
}

// withTransaction returns a handler that decodes the transaction in a request's body.
func withTransaction(handle func(*transaction) response) handler {
	return func(r *http.Request, _ block) response {
		var request struct {
			Tx []byte `json:"tx_bytes"`
		}
		if err := json.NewDecoder(io.LimitReader(r.Body, maxBody)).Decode(&request); err != nil {
			return errorResponse(http.StatusBadRequest, grpcInvalidArgument, "%v", err)
		}
		t, err := decodeTransaction(request.Tx)
		if err != nil {
			return rejectedResponse("", fail("sdk", 2, "%v: tx parse error", err))
		}
		return handle(t)
	}
}

// rejectedResponse reports a failed mempool check as the real node does: as a server error,
// with the real code inside its text.
func rejectedResponse(hash string, f *txError) response {
	return serverError("broadcast error on transaction validation: tx %s is invalid: code=%d, data=, log='%s', codespace='%s'", hash, f.code, f.log, f.codespace)
}

// mempoolState returns the state after the fees and sequences of the transactions in the
// mempool. As on the real node, their messages are not executed.
func (s *Service) mempoolState() *state {
	st := s.tip().state
	for _, t := range s.mempool {
		if next, refused := st.anteHandle(t, s.tip().height); refused == nil {
			st = next
		}
	}
	return st
}

func (s *Service) broadcast(t *transaction) response {
	const reply = `{"tx_response":{"height":"0","txhash":%q,"codespace":%q,"code":%d,"raw_log":""}}`
	if slices.ContainsFunc(s.mempool, func(queued *transaction) bool { return queued.hash == t.hash }) {
		const codeAlreadyInMempool = 19
		return okResponse(reply, t.hash, "sdk", codeAlreadyInMempool)
	}
	if refused := s.checkGasLimit(t); refused != nil {
		return rejectedResponse(t.hash, refused)
	}
	if _, refused := s.mempoolState().anteHandle(t, s.tip().height); refused != nil {
		return rejectedResponse(t.hash, refused)
	}
	s.mempool = append(s.mempool, t)
	if !s.options.Queued {
		s.mine(1, s.now())
	}
	return okResponse(reply, t.hash, "", 0)
}

// simulate runs a transaction without checking its fee or signature.
func (s *Service) simulate(t *transaction) response {
	blockGas := s.blockGas()
	st := s.mempoolState()
	if failed := st.checkSequence(t); failed != nil {
		return serverError("%s With gas wanted: '%d' and gas used: '0' ", failed.log, blockGas)
	}
	t.gas = blockGas
	_, gas, failed := st.run(t, s.tip().time)
	if failed != nil {
		return serverError("%s With gas wanted: '%d' and gas used: '%d' ", failed.log, blockGas, gas)
	}
	return okResponse(`{"gas_info":{"gas_used":"%d"}}`, gas)
}

// searchIndex returns the first matching transaction up to block b.
func (s *Service) searchIndex(b block, matches func(result) bool) (result, bool) {
	at := slices.IndexFunc(s.results, func(r result) bool { return r.height <= b.height && matches(r) })
	if at < 0 || s.options.NoIndex {
		return result{}, false
	}
	return s.results[at], true
}

func (s *Service) byHash(r *http.Request, b block) response {
	if found, exists := s.searchIndex(b, func(x result) bool { return x.hash == r.PathValue("hash") }); exists {
		return okResponse(`{"tx_response":%s}`, found.toJSON())
	}
	return notFound("tx not found: %s", r.PathValue("hash"))
}

func (s *Service) bySequence(r *http.Request, b block) response {
	matches := func(x result) bool {
		return r.FormValue("query") == fmt.Sprintf("tx.acc_seq='%s/%d'", x.signer(), x.sequence)
	}
	if found, exists := s.searchIndex(b, matches); exists {
		return okResponse(`{"tx_responses":[%s]}`, found.toJSON())
	}
	return okResponse(`{"tx_responses":[]}`)
}
