package filecoin

import (
	"encoding/json"
	"errors"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"mayfly/session/provider"
)

// envelope is one sender's transactions, in the order of their nonces.
type envelope struct {
	ChainID uint64         `json:"chain_id"`
	From    common.Address `json:"from"`
	Txs     []*transaction `json:"transactions"`
	// Seen is how far the chain was known to have got when they were signed.
	Seen provider.Height `json:"seen,omitzero"`
}

// transaction is an update of the registry, a filler, or else a key's sweep.
type transaction struct {
	// Filler says that it does nothing but use up its nonce.
	Filler bool           `json:"filler,omitempty"`
	Update *update        `json:"update,omitempty"`
	To     common.Address `json:"to"`
	Value  *hexutil.Big   `json:"value"`
	Nonce  uint64         `json:"nonce"`
	Gas    uint64         `json:"gas"`
	FeeCap *hexutil.Big   `json:"fee_cap"`
	Tip    *hexutil.Big   `json:"tip"`

	// Raw is the signed form. An outside wallet signs as it sends, so then there
	// is none, and Ask says that no request to the wallet is on record.
	Raw hexutil.Bytes `json:"raw,omitempty"`
	Ask bool          `json:"ask,omitempty"`
	// Failed says that the wallet's last answer was an error, so no dialog is
	// left open. Placed says that a node has shown which nonce the wallet chose.
	Failed bool `json:"failed,omitempty"`
	Placed bool `json:"placed,omitempty"`
	// DialogOpen says that a wallet was asked for this grant and never answered, so
	// its dialog may still be open whatever became of the other attempts.
	DialogOpen bool `json:"dialog_open,omitempty"`
	// Stray says that an earlier attempt at this grant may run under a nonce other
	// than Nonce.
	Stray bool `json:"stray,omitempty"`
	// Hashes has one entry for each fee that was offered. Any of them may run.
	Hashes []common.Hash `json:"hashes,omitempty"`
	// Exposed says that others may have it, so that no refusal is final.
	Exposed bool `json:"exposed,omitempty"`

	// Result is set once its fate is known.
	Result *result `json:"result,omitempty"`
}

type result struct {
	Hash common.Hash `json:"hash,omitzero"`
	// Failure says why it did not work, and Void that it surely left no trace.
	Failure string `json:"failure,omitempty"`
	Void    bool   `json:"void,omitempty"`
	// Clashed says that another transaction took its nonce.
	Clashed bool `json:"clashed,omitempty"`
}

func openEnvelope(raw provider.Envelope) (*envelope, error) {
	var e envelope
	broken := func(t *transaction) bool {
		return t == nil || t.Value == nil || t.FeeCap == nil || t.Tip == nil ||
			t.Raw != nil && len(t.Hashes) == 0 || t.Update != nil && len(t.Update.Permissions) == 0
	}
	if json.Unmarshal(raw, &e) != nil || len(e.Txs) == 0 || slices.ContainsFunc(e.Txs, broken) {
		return nil, errors.New("the saved transaction cannot be read; the state file is damaged")
	}
	return &e, nil
}

// unsettled returns the transactions whose fate is open.
func (e *envelope) unsettled() []*transaction {
	return slices.DeleteFunc(slices.Clone(e.Txs), func(t *transaction) bool { return t.Result != nil })
}

// protects reports whether it only revokes or cancels.
func (e *envelope) protects() bool {
	return !slices.ContainsFunc(e.Txs, func(t *transaction) bool { return !t.Filler && (t.Update == nil || t.grants()) })
}

func (t *transaction) funded() bool { return t.Value.ToInt().Sign() > 0 }

func (t *transaction) data() []byte {
	if t.Update == nil {
		return nil
	}
	return t.Update.calldata(t.funded())
}

// fee is the most that it can pay for gas.
func (t *transaction) fee() *big.Int {
	return new(big.Int).Mul(t.FeeCap.ToInt(), new(big.Int).SetUint64(t.Gas))
}

// cost is the balance that a node demands before it takes the transaction.
func (t *transaction) cost() *big.Int { return new(big.Int).Add(t.fee(), t.Value.ToInt()) }

func (t *transaction) unsigned(chainID uint64) *types.Transaction {
	return types.NewTx(&types.DynamicFeeTx{
		ChainID: new(big.Int).SetUint64(chainID), Nonce: t.Nonce, To: &t.To, Value: t.Value.ToInt(), Data: t.data(),
		Gas: t.Gas, GasFeeCap: t.FeeCap.ToInt(), GasTipCap: t.Tip.ToInt(),
	})
}

// latest is the hash of the highest offer, or zero.
func (t *transaction) latest() common.Hash {
	if len(t.Hashes) == 0 {
		return common.Hash{}
	}
	return t.Hashes[len(t.Hashes)-1]
}

func (e *envelope) keyOf(t *transaction) common.Address {
	if t.Update == nil {
		return e.From
	}
	return t.Update.Key
}

// unanswered reports whether a wallet was asked and gave no hash.
func (t *transaction) unanswered() bool { return t.DialogOpen || !t.Ask && len(t.Hashes) == 0 }

// markUnanswered records that a wallet may have been asked, and that no answer is known.
func (t *transaction) markUnanswered() {
	t.Ask = false
	t.Exposed = true
	t.DialogOpen = t.grants()
}

// grants reports whether it gives a key power or time.
func (t *transaction) grants() bool { return t.Update != nil && t.Update.Expiry != 0 }

// nonceUnknown reports whether it grants, and an outside wallet could send it under a
// nonce of its own choosing. Then no use of a nonce says anything about it.
func (t *transaction) nonceUnknown() bool {
	switch {
	case !t.grants():
		return false
	case t.DialogOpen, t.Stray:
		return true
	case t.Raw != nil, t.Ask, t.Placed:
		return false
	case len(t.Hashes) > 0:
		return true
	}
	// A wallet can fail after it has sent, so with funds its error is no proof.
	return !t.Failed || t.funded()
}

// place records the nonce that a node shows for a wallet's latest attempt.
func (t *transaction) place(nonce uint64) {
	// Using up a lower nonce would not stop an earlier attempt under a higher one.
	if len(t.Hashes) > 1 && nonce < t.Nonce {
		t.Stray = true
	}
	t.Nonce = nonce
	t.Placed = true
}
