package injective

import (
	"encoding/json"
	"time"
)

// The type URLs that Mayfly writes.
const (
	typeGrant                = "/cosmos.authz.v1beta1.MsgGrant"
	typeRevoke               = "/cosmos.authz.v1beta1.MsgRevoke"
	typeExec                 = "/cosmos.authz.v1beta1.MsgExec"
	typeGenericAuthorization = "/cosmos.authz.v1beta1.GenericAuthorization"
	typeSend                 = "/cosmos.bank.v1beta1.MsgSend"
	typeSendAuthorization    = "/cosmos.bank.v1beta1.SendAuthorization"
	typeGrantAllowance       = "/cosmos.feegrant.v1beta1.MsgGrantAllowance"
	typeRevokeAllowance      = "/cosmos.feegrant.v1beta1.MsgRevokeAllowance"
	typeBasicAllowance       = "/cosmos.feegrant.v1beta1.BasicAllowance"
	typeSetWithdrawAddress   = "/cosmos.distribution.v1beta1.MsgSetWithdrawAddress"
)

// message is a Cosmos message, authorization or allowance: anything that goes into an Any.
//
// An Ethereum wallet signs a message's JSON, which the node rebuilds byte for byte from
// the protobuf. So each struct has its fields in protobuf order, no list is nil, and
// times are whole seconds in UTC.
type message interface {
	typeURL() string
	encode() proto
}

// formatMessages returns indented JSON, for a dry run.
func formatMessages(messages []message) string {
	formatted, _ := json.MarshalIndent(messages, "", "  ") // Messages have only plain fields.
	return string(formatted)
}

// typeTag is the first field of every message's JSON.
type typeTag struct {
	Type string `json:"@type"`
}

func (t typeTag) typeURL() string { return t.Type }

// parties are the two sides of a grant: the owner and the key.
type parties struct {
	Granter string `json:"granter"`
	Grantee string `json:"grantee"`
}

func (p parties) encode() proto { return proto{}.text(1, p.Granter).text(2, p.Grantee) }

// genericAuthorization allows one message type, with no limits.
type genericAuthorization struct {
	typeTag
	Msg string `json:"msg"`
}

func newGenericAuthorization(messageType string) message {
	return genericAuthorization{typeTag: typeTag{Type: typeGenericAuthorization}, Msg: messageType}
}

func (a genericAuthorization) encode() proto { return proto{}.text(1, a.Msg) }

// sendAuthorization allows MsgSend up to a total. An empty AllowList allows any recipient.
type sendAuthorization struct {
	typeTag
	SpendLimit coins    `json:"spend_limit"`
	AllowList  []string `json:"allow_list"`
}

func newSendAuthorization(limit coins, recipients []string) message {
	return sendAuthorization{
		typeTag:    typeTag{Type: typeSendAuthorization},
		SpendLimit: limit,
		AllowList:  append([]string{}, recipients...),
	}
}

func (a sendAuthorization) encode() proto {
	encoded := proto{}.coins(1, a.SpendLimit)
	for _, recipient := range a.AllowList {
		encoded = encoded.text(2, recipient)
	}
	return encoded
}

// msgGrant creates a grant, or overwrites the one for the same message type.
type msgGrant struct {
	typeTag
	parties
	Grant grantTerms `json:"grant"`
}

type grantTerms struct {
	Authorization message    `json:"authorization"`
	Expiration    *time.Time `json:"expiration"`
}

func newMsgGrant(p parties, authorization message, expires *time.Time) message {
	return msgGrant{
		typeTag: typeTag{Type: typeGrant},
		parties: p,
		Grant:   grantTerms{Authorization: authorization, Expiration: expires},
	}
}

func (m msgGrant) encode() proto {
	grant := proto{}.messages(1, m.Grant.Authorization).time(2, m.Grant.Expiration)
	return m.parties.encode().bytes(3, grant)
}

// msgRevoke removes the grant for one message type. It fails if there is none.
type msgRevoke struct {
	typeTag
	parties
	MsgTypeURL string `json:"msg_type_url"`
}

func newMsgRevoke(p parties, messageType string) message {
	return msgRevoke{typeTag: typeTag{Type: typeRevoke}, parties: p, MsgTypeURL: messageType}
}

func (m msgRevoke) encode() proto { return m.parties.encode().text(3, m.MsgTypeURL) }

// basicAllowance is a fee allowance. An empty SpendLimit means no cap.
type basicAllowance struct {
	typeTag
	SpendLimit coins      `json:"spend_limit"`
	Expiration *time.Time `json:"expiration"`
}

func (a basicAllowance) encode() proto { return proto{}.coins(1, a.SpendLimit).time(2, a.Expiration) }

// msgGrantAllowance creates a fee allowance. It fails if the key already has one.
type msgGrantAllowance struct {
	typeTag
	parties
	Allowance basicAllowance `json:"allowance"`
}

func newMsgGrantAllowance(p parties, limit coins, expires *time.Time) message {
	return msgGrantAllowance{
		typeTag: typeTag{Type: typeGrantAllowance},
		parties: p,
		Allowance: basicAllowance{
			typeTag:    typeTag{Type: typeBasicAllowance},
			SpendLimit: append(coins{}, limit...),
			Expiration: expires,
		},
	}
}

func (m msgGrantAllowance) encode() proto { return m.parties.encode().messages(3, m.Allowance) }

// msgRevokeAllowance removes a fee allowance. Its only fields are those of parties.
type msgRevokeAllowance struct {
	typeTag
	parties
}

func newMsgRevokeAllowance(p parties) message {
	return msgRevokeAllowance{typeTag: typeTag{Type: typeRevokeAllowance}, parties: p}
}

type msgSend struct {
	typeTag
	From   string `json:"from_address"`
	To     string `json:"to_address"`
	Amount coins  `json:"amount"`
}

func newMsgSend(from, to string, amount ...coin) message {
	return msgSend{typeTag: typeTag{Type: typeSend}, From: from, To: to, Amount: amount}
}

func (m msgSend) encode() proto { return proto{}.text(1, m.From).text(2, m.To).coins(3, m.Amount) }

// msgExec is how a key uses its grants: it wraps messages that are in the owner's name.
type msgExec struct {
	typeTag
	Grantee string    `json:"grantee"`
	Msgs    []message `json:"msgs"`
}

func newMsgExec(key string, inner ...message) message {
	return msgExec{typeTag: typeTag{Type: typeExec}, Grantee: key, Msgs: inner}
}

func (m msgExec) encode() proto { return proto{}.text(1, m.Grantee).messages(2, m.Msgs...) }

// msgSetWithdrawAddress says where a delegator's staking rewards are paid.
type msgSetWithdrawAddress struct {
	typeTag
	Delegator string `json:"delegator_address"`
	Recipient string `json:"withdraw_address"`
}

func newMsgSetWithdrawAddress(delegator, recipient string) message {
	return msgSetWithdrawAddress{typeTag: typeTag{Type: typeSetWithdrawAddress}, Delegator: delegator, Recipient: recipient}
}

func (m msgSetWithdrawAddress) encode() proto {
	return proto{}.text(1, m.Delegator).text(2, m.Recipient)
}
