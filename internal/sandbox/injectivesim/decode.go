package injectivesim

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/shopspring/decimal"
	"google.golang.org/protobuf/encoding/protowire"
)

// fields is a protobuf message. A fault in it, or in any part, is kept in *err.
type fields struct {
	raw []byte
	err *error
}

// each visits the values of one field.
func (f fields) each(want protowire.Number, visit func(content []byte, number uint64)) {
	for raw := f.raw; len(raw) > 0; {
		field, kind, size := protowire.ConsumeField(raw)
		if size < 0 {
			*f.err = protowire.ParseError(size)
			return
		}
		if value := raw[protowire.SizeTag(field):size]; field == want && kind == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(value)
			visit(content, 0)
		} else if field == want {
			number, _ := protowire.ConsumeVarint(value)
			visit(nil, number)
		}
		raw = raw[size:]
	}
}

func (f fields) all(field protowire.Number) (parts []fields) {
	f.each(field, func(content []byte, _ uint64) { parts = append(parts, fields{content, f.err}) })
	return parts
}

func (f fields) part(field protowire.Number) fields {
	part := fields{nil, f.err}
	f.each(field, func(content []byte, _ uint64) { part.raw = content })
	return part
}

func (f fields) text(field protowire.Number) string { return string(f.part(field).raw) }

func (f fields) number(field protowire.Number) (n uint64) {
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
		list = append(list, coin{c.text(1), amount})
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

	genericAuthorization = "/cosmos.authz.v1beta1.GenericAuthorization"
	sendAuthorization    = "/cosmos.bank.v1beta1.SendAuthorization"
	basicAllowance       = "/cosmos.feegrant.v1beta1.BasicAllowance"
)

// message is any of the six above. The first field of each is its signer.
type message struct {
	typeURL       string
	signer, other string
	grant         grant // of a revocation, only its typeURL
	amount        coins
	inner         []message
}

func decodeMessage(packed fields) message {
	f := packed.part(2)
	m := message{typeURL: packed.text(1), signer: f.text(1), other: f.text(2)}
	switch m.typeURL {
	case msgGrant:
		authorization := f.part(3).part(1)
		switch terms := authorization.part(2); authorization.text(1) {
		case genericAuthorization:
			m.grant.typeURL = terms.text(1)
		case sendAuthorization:
			if m.grant = (grant{typeURL: msgSend, limit: terms.coins(1)}); !m.grant.limit.valid() {
				*f.err = errors.New("spend limit must be positive")
			}
			terms.each(2, func(receiver []byte, _ uint64) { m.grant.receivers = append(m.grant.receivers, string(receiver)) })
		default:
			*f.err = errors.New("the stand-in lacks this authorization")
		}
		m.grant.expires = f.part(3).time(2)
	case msgGrantAllowance:
		if f.part(3).text(1) != basicAllowance {
			*f.err = errors.New("the stand-in lacks this allowance")
		}
		m.grant = grant{limit: f.part(3).part(2).coins(1), expires: f.part(3).part(2).time(2)}
	case msgRevoke:
		m.grant.typeURL = f.text(3)
	case msgSend:
		m.amount = f.coins(3)
	case msgExec:
		for _, inner := range f.all(2) {
			m.inner = append(m.inner, decodeMessage(inner))
		}
	case msgRevokeAllowance:
	default:
		*f.err = errors.New("the stand-in lacks this message")
	}
	return m
}

type transaction struct {
	hash                      string
	body, authInfo, signature []byte
	messages                  []message
	memo                      string
	timeout                   uint64
	// walletChain is set by the extension that asks for EIP-712.
	walletChain         uint64
	publicKey           []byte
	mode, sequence, gas uint64
	fee                 coins
	feeGranter          string
}

func (t *transaction) signer() string { return t.messages[0].signer }

func decodeTransaction(raw []byte) (_ *transaction, err error) {
	f := fields{raw, &err}
	body, signer, fee := f.part(1), f.part(2).part(1), f.part(2).part(2)
	t := &transaction{
		hash: fmt.Sprintf("%X", sha256.Sum256(raw)), body: body.raw, authInfo: f.part(2).raw, signature: f.part(3).raw,
		memo: body.text(2), timeout: body.number(3), walletChain: body.part(1023).part(2).number(1),
		publicKey: signer.part(1).part(2).part(1).raw, mode: signer.part(2).part(1).number(1), sequence: signer.number(3),
		fee: fee.coins(1), gas: fee.number(2), feeGranter: fee.text(4),
	}
	for _, packed := range body.all(1) {
		if t.messages = append(t.messages, decodeMessage(packed)); packed.part(2).text(1) != t.signer() {
			return nil, errors.New("wrong number of signers")
		}
	}
	if len(t.messages) == 0 {
		return nil, errors.New("must contain at least one message")
	}
	return t, err
}
