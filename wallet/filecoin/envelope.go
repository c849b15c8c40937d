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

// envelope is one sender's transactions, in the order of their nonces. It is stored in
// the state file, so its JSON must stay compatible.
type envelope struct {
	ChainID uint64         `json:"chain_id"`
	From    common.Address `json:"from"`
	Txs     []*transaction `json:"transactions"`
	// HeightAtSigning is the highest block that had been seen when they were signed.
	HeightAtSigning provider.Height `json:"seen,omitzero"`
}

// transaction is one of three things: an update of the registry, a no-op, or a sweep of
// a key's balance.
type transaction struct {
	// IsNoOp marks an empty transfer to the sender. It cancels another transaction by
	// using up its nonce.
	IsNoOp bool    `json:"filler,omitempty"`
	Update *update `json:"update,omitempty"`

	To     common.Address `json:"to"`
	Value  *hexutil.Big   `json:"value"`
	Nonce  uint64         `json:"nonce"`
	Gas    uint64         `json:"gas"`
	FeeCap *hexutil.Big   `json:"fee_cap"`
	Tip    *hexutil.Big   `json:"tip"`

	// Raw is the signed transaction. It is nil for an outside wallet, which signs only as
	// it sends. The six flags after it concern only such a wallet.
	Raw hexutil.Bytes `json:"raw,omitempty"`
	// NeedsWallet says that no request to the wallet is on record for this attempt.
	NeedsWallet bool `json:"ask,omitempty"`
	// WalletFailed says that the wallet's last answer was an error, so that request's
	// dialog is closed.
	WalletFailed bool `json:"failed,omitempty"`
	// NonceConfirmed says that a node has shown which nonce the wallet chose.
	NonceConfirmed bool `json:"placed,omitempty"`
	// DialogOpen says that the wallet was asked for this grant and never answered. That
	// dialog may still be open, whatever became of other attempts.
	DialogOpen bool `json:"dialog_open,omitempty"`
	// HasUntrackedAttempt says that an earlier attempt at this grant may still be mined,
	// under a nonce other than Nonce.
	HasUntrackedAttempt bool `json:"stray,omitempty"`
	// Unapproved says that the wallet gave no hash for this revocation, and that the
	// envelope went on without it.
	Unapproved bool `json:"unapproved,omitempty"`

	// Hashes has an entry for each attempt, oldest first. Any of them may be mined.
	Hashes []common.Hash `json:"hashes,omitempty"`
	// MaybeBroadcast says that some node may have the transaction, so that a rejection
	// does not prove that it will never be mined.
	MaybeBroadcast bool `json:"exposed,omitempty"`

	// Result is nil until the transaction is settled.
	Result *result `json:"result,omitempty"`
}

// result is how a transaction ended.
type result struct {
	// Hash is that of the mined transaction, if it is known.
	Hash common.Hash `json:"hash,omitzero"`
	// Failure says why it did not work. It is empty for a success.
	Failure string `json:"failure,omitempty"`
	// NoEffect says that a failure certainly changed nothing.
	NoEffect bool `json:"void,omitempty"`
	// NonceTaken says that another transaction used its nonce.
	NonceTaken bool `json:"clashed,omitempty"`
}

// decodeEnvelope returns an envelope that has at least one transaction, and in which
// nothing that the methods rely on is missing.
func decodeEnvelope(raw provider.Envelope) (*envelope, error) {
	var decoded envelope
	err := json.Unmarshal(raw, &decoded)
	if err != nil || len(decoded.Txs) == 0 || slices.ContainsFunc(decoded.Txs, isMalformed) {
		return nil, errors.New("the saved transaction cannot be read; the state file is damaged")
	}
	return &decoded, nil
}

func isMalformed(tx *transaction) bool {
	if tx == nil || tx.Value == nil || tx.FeeCap == nil || tx.Tip == nil {
		return true
	}
	lacksHash := tx.Raw != nil && len(tx.Hashes) == 0
	lacksPermissions := tx.Update != nil && len(tx.Update.Permissions) == 0
	return lacksHash || lacksPermissions
}

// unsettled returns the transactions that have no result yet.
func (e *envelope) unsettled() []*transaction {
	return slices.DeleteFunc(slices.Clone(e.Txs), func(tx *transaction) bool { return tx.Result != nil })
}

// urgency is urgent if the envelope only revokes or cancels.
func (e *envelope) urgency() urgency {
	for _, tx := range e.Txs {
		if !tx.IsNoOp && !tx.isRevocation() {
			return routine
		}
	}
	return urgent
}

// keyOf returns the session key that a transaction is about. For a sweep or a no-op,
// that is the sender.
func (e *envelope) keyOf(tx *transaction) common.Address {
	if tx.Update == nil {
		return e.From
	}
	return tx.Update.Key
}

// isGrant reports whether the transaction grants or extends a key.
func (tx *transaction) isGrant() bool { return tx.Update != nil && !tx.Update.isRevocation() }

func (tx *transaction) isRevocation() bool { return tx.Update != nil && tx.Update.isRevocation() }

func (tx *transaction) isSweep() bool { return tx.Update == nil && !tx.IsNoOp }

func (tx *transaction) sendsFunds() bool { return tx.Value.ToInt().Sign() > 0 }

// viaWallet reports whether an outside wallet sends the transaction.
func (tx *transaction) viaWallet() bool { return tx.Raw == nil }

func (tx *transaction) calldata() []byte {
	if tx.Update == nil {
		return nil
	}
	return tx.Update.calldata(tx.sendsFunds())
}

// maxFee is the most that the transaction can pay for gas.
func (tx *transaction) maxFee() *big.Int {
	return new(big.Int).Mul(tx.FeeCap.ToInt(), new(big.Int).SetUint64(tx.Gas))
}

// maxCost is the balance that a node requires before it accepts the transaction.
func (tx *transaction) maxCost() *big.Int { return new(big.Int).Add(tx.maxFee(), tx.Value.ToInt()) }

// isUnderpriced reports whether the fee cap is known to be below a block's base fee.
func (tx *transaction) isUnderpriced(head block) bool {
	return head.BaseFee != nil && tx.FeeCap.ToInt().Cmp(head.BaseFee.ToInt()) < 0
}

func (tx *transaction) unsigned(chainID uint64) *types.Transaction {
	return types.NewTx(&types.DynamicFeeTx{
		ChainID:   new(big.Int).SetUint64(chainID),
		Nonce:     tx.Nonce,
		To:        &tx.To,
		Value:     tx.Value.ToInt(),
		Data:      tx.calldata(),
		Gas:       tx.Gas,
		GasFeeCap: tx.FeeCap.ToInt(),
		GasTipCap: tx.Tip.ToInt(),
	})
}

// latestHash returns the hash of the attempt with the highest fee, or zero.
func (tx *transaction) latestHash() common.Hash {
	if len(tx.Hashes) == 0 {
		return common.Hash{}
	}
	return tx.Hashes[len(tx.Hashes)-1]
}

// isUnanswered reports whether a wallet was asked to send the transaction, and gave no hash.
func (tx *transaction) isUnanswered() bool {
	wasAsked := !tx.NeedsWallet
	return tx.DialogOpen || (wasAsked && len(tx.Hashes) == 0)
}

// markUnanswered records that a wallet may have been asked, and that no answer is known.
func (tx *transaction) markUnanswered() {
	tx.NeedsWallet = false
	tx.MaybeBroadcast = true
	tx.DialogOpen = tx.isGrant()
}

// nonceUnknown reports whether this is a grant that an outside wallet could send under a
// nonce of its own choosing. The use of Nonce then proves nothing about the grant.
func (tx *transaction) nonceUnknown() bool {
	switch {
	case !tx.isGrant():
		return false
	case tx.DialogOpen, tx.HasUntrackedAttempt:
		return true
	case !tx.viaWallet(), tx.NeedsWallet, tx.NonceConfirmed:
		return false
	case len(tx.Hashes) > 0:
		return true // The wallet gave a hash, but no node has shown its nonce.
	default:
		// A wallet can report an error after it has sent. That is not taken as proof
		// where a second attempt would pay twice.
		return !tx.WalletFailed || tx.sendsFunds()
	}
}

// confirmNonce records the nonce that a node shows for the wallet's latest attempt.
func (tx *transaction) confirmNonce(nonce uint64) {
	// Using up a lower nonce would not stop an earlier attempt under a higher one.
	hasEarlierAttempt := len(tx.Hashes) > 1
	if hasEarlierAttempt && nonce < tx.Nonce {
		tx.HasUntrackedAttempt = true
	}
	tx.Nonce = nonce
	tx.NonceConfirmed = true
}
