package injective

import (
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// The type URLs that Mayfly writes.
const (
	typeGrant      = "/cosmos.authz.v1beta1.MsgGrant"
	typeRevoke     = "/cosmos.authz.v1beta1.MsgRevoke"
	typeExec       = "/cosmos.authz.v1beta1.MsgExec"
	typeGeneric    = "/cosmos.authz.v1beta1.GenericAuthorization"
	typeSend       = "/cosmos.bank.v1beta1.MsgSend"
	typeCappedSend = "/cosmos.bank.v1beta1.SendAuthorization"
	typeGrantFees  = "/cosmos.feegrant.v1beta1.MsgGrantAllowance"
	typeRevokeFees = "/cosmos.feegrant.v1beta1.MsgRevokeAllowance"
	typeBasicFees  = "/cosmos.feegrant.v1beta1.BasicAllowance"
)

// proto is a protobuf message being written. Zero values are left out.
type proto []byte

func (p proto) bytes(field protowire.Number, value []byte) proto {
	if len(value) == 0 {
		return p
	}
	return protowire.AppendBytes(protowire.AppendTag(p, field, protowire.BytesType), value)
}

func (p proto) text(field protowire.Number, value string) proto { return p.bytes(field, []byte(value)) }

func (p proto) number(field protowire.Number, value uint64) proto {
	if value == 0 {
		return p
	}
	return protowire.AppendVarint(protowire.AppendTag(p, field, protowire.VarintType), value)
}

func (p proto) coins(field protowire.Number, list coins) proto {
	for _, c := range list {
		p = p.bytes(field, proto{}.text(1, c.Denom).text(2, c.Amount.String()))
	}
	return p
}

func (p proto) time(field protowire.Number, t *time.Time) proto {
	if t == nil {
		return p
	}
	return p.bytes(field, proto{}.number(1, uint64(t.Unix())))
}

// packed adds a google.protobuf.Any.
func (p proto) packed(field protowire.Number, typeURL string, value proto) proto {
	return p.bytes(field, proto{}.text(1, typeURL).bytes(2, value))
}

func (p proto) messages(field protowire.Number, list ...message) proto {
	for _, m := range list {
		p = p.packed(field, m.typeURL(), m.encode())
	}
	return p
}

// message is what goes into an Any. Its JSON is signed too, by a wallet, and the
// node rebuilds that to the byte: so the fields are in protobuf's order, no list
// is nil, and times are whole seconds in UTC.
type message interface {
	typeURL() string
	encode() proto
}

type typed struct {
	Type string `json:"@type"`
}

func (t typed) typeURL() string { return t.Type }

// pair is the owner and a key.
type pair struct {
	Granter string `json:"granter"`
	Grantee string `json:"grantee"`
}

func (p pair) encode() proto { return proto{}.text(1, p.Granter).text(2, p.Grantee) }

type genericAuthorization struct {
	typed
	Msg string `json:"msg"`
}

func uncapped(typeURL string) message { return genericAuthorization{typed{typeGeneric}, typeURL} }

func (a genericAuthorization) encode() proto { return proto{}.text(1, a.Msg) }

type sendAuthorization struct {
	typed
	SpendLimit coins    `json:"spend_limit"`
	AllowList  []string `json:"allow_list"`
}

func cappedSend(limit coins, receivers []string) message {
	return sendAuthorization{typed{typeCappedSend}, limit, append([]string{}, receivers...)}
}

func (a sendAuthorization) encode() proto {
	p := proto{}.coins(1, a.SpendLimit)
	for _, receiver := range a.AllowList {
		p = p.text(2, receiver)
	}
	return p
}

type msgGrant struct {
	typed
	pair
	Grant grantTerms `json:"grant"`
}

type grantTerms struct {
	Authorization message    `json:"authorization"`
	Expiration    *time.Time `json:"expiration"`
}

func (p pair) grant(authorization message, until *time.Time) message {
	return msgGrant{typed{typeGrant}, p, grantTerms{authorization, until}}
}

func (m msgGrant) encode() proto {
	return m.pair.encode().bytes(3, proto{}.messages(1, m.Grant.Authorization).time(2, m.Grant.Expiration))
}

type msgRevoke struct {
	typed
	pair
	MsgTypeURL string `json:"msg_type_url"`
}

func (p pair) revoke(typeURL string) message { return msgRevoke{typed{typeRevoke}, p, typeURL} }

func (m msgRevoke) encode() proto { return m.pair.encode().text(3, m.MsgTypeURL) }

type basicAllowance struct {
	typed
	SpendLimit coins      `json:"spend_limit"`
	Expiration *time.Time `json:"expiration"`
}

func (a basicAllowance) encode() proto { return proto{}.coins(1, a.SpendLimit).time(2, a.Expiration) }

type msgGrantAllowance struct {
	typed
	pair
	Allowance basicAllowance `json:"allowance"`
}

func (p pair) grantFees(limit coins, until *time.Time) message {
	return msgGrantAllowance{typed{typeGrantFees}, p, basicAllowance{typed{typeBasicFees}, append(coins{}, limit...), until}}
}

func (m msgGrantAllowance) encode() proto { return m.pair.encode().messages(3, m.Allowance) }

type msgRevokeAllowance struct {
	typed
	pair
}

func (p pair) revokeFees() message { return msgRevokeAllowance{typed{typeRevokeFees}, p} }

type msgSend struct {
	typed
	From   string `json:"from_address"`
	To     string `json:"to_address"`
	Amount coins  `json:"amount"`
}

func send(from, to string, amount ...coin) message { return msgSend{typed{typeSend}, from, to, amount} }

func (m msgSend) encode() proto { return proto{}.text(1, m.From).text(2, m.To).coins(3, m.Amount) }

type msgExec struct {
	typed
	Grantee string    `json:"grantee"`
	Msgs    []message `json:"msgs"`
}

func exec(key string, inner ...message) message { return msgExec{typed{typeExec}, key, inner} }

func (m msgExec) encode() proto { return proto{}.text(1, m.Grantee).messages(2, m.Msgs...) }
