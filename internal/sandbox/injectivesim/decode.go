package injectivesim

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/encoding/protowire"
)

// fields reads a protobuf message by field number. The message and all its parts share
// err, so that a caller checks for a fault only once.
type fields struct {
	raw []byte
	err *error
}

// each visits every value of one field. A value is either content or a number.
func (f fields) each(want protowire.Number, visit func(content []byte, number uint64)) {
	for raw := f.raw; len(raw) > 0; {
		field, kind, size := protowire.ConsumeField(raw)
		if size < 0 {
			*f.err = protowire.ParseError(size)
			return
		}
		value := raw[protowire.SizeTag(field):size]
		if field == want && kind == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(value)
			visit(content, 0)
		} else if field == want {
			number, _ := protowire.ConsumeVarint(value)
			visit(nil, number)
		}
		raw = raw[size:]
	}
}

// all returns the values of a repeated field.
func (f fields) all(field protowire.Number) []fields {
	var parts []fields
	f.each(field, func(content []byte, _ uint64) { parts = append(parts, fields{raw: content, err: f.err}) })
	return parts
}

// part returns an embedded message, which is empty if the field is absent.
func (f fields) part(field protowire.Number) fields {
	part := fields{err: f.err}
	f.each(field, func(content []byte, _ uint64) { part.raw = content })
	return part
}

func (f fields) text(field protowire.Number) string { return string(f.part(field).raw) }

func (f fields) number(field protowire.Number) uint64 {
	var n uint64
	f.each(field, func(_ []byte, number uint64) { n = number })
	return n
}

func (f fields) coins(field protowire.Number) coins {
	list := coins{}
	for _, c := range f.all(field) {
		amount, err := decimal.NewFromString(c.text(2))
		if err != nil || amount.Exponent() != 0 {
			*f.err = errors.New("an amount is not a whole number")
			continue
		}
		list = append(list, coin{Denom: c.text(1), Amount: amount})
	}
	return list
}

func (f fields) time(field protowire.Number) *time.Time {
	if f.part(field).raw == nil {
		return nil
	}
	return new(time.Unix(int64(f.part(field).number(1)), 0).UTC())
}

const (
	msgGrant           = "/cosmos.authz.v1beta1.MsgGrant"
	msgRevoke          = "/cosmos.authz.v1beta1.MsgRevoke"
	msgExec            = "/cosmos.authz.v1beta1.MsgExec"
	msgSend            = "/cosmos.bank.v1beta1.MsgSend"
	msgGrantAllowance  = "/cosmos.feegrant.v1beta1.MsgGrantAllowance"
	msgRevokeAllowance = "/cosmos.feegrant.v1beta1.MsgRevokeAllowance"

	msgSetWithdrawAddress = "/cosmos.distribution.v1beta1.MsgSetWithdrawAddress"

	genericAuthorization = "/cosmos.authz.v1beta1.GenericAuthorization"
	sendAuthorization    = "/cosmos.bank.v1beta1.SendAuthorization"
	basicAllowance       = "/cosmos.feegrant.v1beta1.BasicAllowance"
)

// message is any of the message types above.
type message struct {
	typeURL string
	// signer is the first field of every type.
	signer string
	// counterparty is the grantee or the recipient.
	counterparty string
	// grant holds the terms of a grant. A revocation sets only its typeURL.
	grant  grant
	amount coins     // of a MsgSend
	inner  []message // of a MsgExec
}

// unpack returns the two fields of a google.protobuf.Any.
func (f fields) unpack() (typeURL string, value fields) { return f.text(1), f.part(2) }

func decodeMessage(packed fields) message {
	typeURL, f := packed.unpack()
	m := message{typeURL: typeURL, signer: f.text(1), counterparty: f.text(2)}
	switch typeURL {
	case msgGrant:
		m.grant = decodeGrant(f.part(3))
	case msgGrantAllowance:
		m.grant = decodeAllowance(f.part(3))
	case msgRevoke:
		m.grant.typeURL = f.text(3)
	case msgRevokeAllowance, msgSetWithdrawAddress:
		// It has only the two addresses.
	case msgSend:
		m.amount = f.coins(3)
	case msgExec:
		for _, inner := range f.all(2) {
			m.inner = append(m.inner, decodeMessage(inner))
		}
	default:
		*f.err = errors.New("the stand-in lacks this message")
	}
	return m
}

// decodeGrant reads a Grant: {1: authorization, 2: expiration}.
func decodeGrant(f fields) grant {
	var g grant
	authorizationType, terms := f.part(1).unpack()
	switch authorizationType {
	case genericAuthorization:
		g.typeURL = terms.text(1)
	case sendAuthorization:
		g.typeURL = msgSend
		g.limit = terms.coins(1)
		if !g.limit.valid() {
			*f.err = errors.New("spend limit must be positive")
		}
		for _, recipient := range terms.all(2) {
			g.recipients = append(g.recipients, string(recipient.raw))
		}
	default:
		*f.err = errors.New("the stand-in lacks this authorization")
	}
	g.expires = f.time(2)
	return g
}

// decodeAllowance reads a packed BasicAllowance: {1: spend limit, 2: expiration}.
func decodeAllowance(packed fields) grant {
	allowanceType, terms := packed.unpack()
	if allowanceType != basicAllowance {
		*packed.err = errors.New("the stand-in lacks this allowance")
	}
	return grant{limit: terms.coins(1), expires: terms.time(2)}
}

// transaction is a decoded transaction with one signer and at least one message.
type transaction struct {
	hash string
	// body and authInfo are the encoded parts that a direct signature covers.
	body      []byte
	authInfo  []byte
	signature []byte

	messages []message
	memo     string
	timeout  uint64
	// walletChain is the Ethereum chain id of an EIP-712 signature, and otherwise zero.
	walletChain uint64
	// feePayer, if set, pays the fee, and has signed the same typed data.
	feePayer          string
	feePayerSignature []byte

	publicKey  []byte
	mode       uint64
	sequence   uint64
	gas        uint64
	fee        coins
	feeGranter string
}

func (t *transaction) signer() string { return t.messages[0].signer }

// decodeTransaction reads a TxRaw. The field numbers are those of cosmos.tx.v1beta1.
func decodeTransaction(raw []byte) (*transaction, error) {
	var err error
	txRaw := fields{raw: raw, err: &err}
	body := txRaw.part(1)
	authInfo := txRaw.part(2)
	signerInfo := authInfo.part(1)
	fee := authInfo.part(2)
	_, web3Extension := body.part(1023).unpack()
	_, publicKey := signerInfo.part(1).unpack()
	singleSignerMode := signerInfo.part(2).part(1)

	t := &transaction{
		hash:        fmt.Sprintf("%X", sha256.Sum256(raw)),
		body:        body.raw,
		authInfo:    authInfo.raw,
		signature:   txRaw.part(3).raw,
		memo:        body.text(2),
		timeout:     body.number(3),
		walletChain: web3Extension.number(1),
		publicKey:   publicKey.part(1).raw,
		mode:        singleSignerMode.number(1),
		sequence:    signerInfo.number(3),
		fee:         fee.coins(1),
		gas:         fee.number(2),
		feeGranter:  fee.text(4),

		feePayer:          web3Extension.text(2),
		feePayerSignature: web3Extension.part(3).raw,
	}
	for _, packed := range body.all(1) {
		m := decodeMessage(packed)
		t.messages = append(t.messages, m)
		if m.signer != t.signer() {
			return nil, errors.New("wrong number of signers")
		}
	}
	if len(t.messages) == 0 {
		return nil, errors.New("must contain at least one message")
	}
	return t, err
}
