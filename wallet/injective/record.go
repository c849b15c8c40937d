package injective

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common/math"

	"mayfly/internal/lazy"
)

// form is how a record limits its key.
type form int

const (
	formGeneric form = iota // not at all
	formSend                // by what is left to send
	formFees                // by what is left for fees
	formOther               // in a way that Mayfly can show, but not write
)

// record is one grant to one key.
type record struct {
	handle
	form    form
	expires time.Time // zero: never
	// left is what remains of a cap. For fees, none means no cap.
	left      coins
	receivers []string // the only ones of a capped send, if any
	// kind and limits are the type and the JSON of a formOther.
	kind, limits string
	// boundless says that nothing caps the amount.
	boundless bool
}

// handle is what a record is revoked by. It is zero for one of unknown type.
type handle struct {
	Type string `json:"type,omitempty"` // the message's, not the authorization's
	Fees bool   `json:"fees,omitempty"`
}

// recordID names one of the owner's records.
type recordID struct {
	key string
	handle
}

func (h handle) power() power {
	if h.Fees {
		return power{name: payFees, reach: modest}
	}
	return powerOf(h.Type)
}

func (h handle) revocation(p pair) message {
	if h.Fees {
		return p.revokeFees()
	}
	return p.revoke(h.Type)
}

func (r record) revocable() bool { return r.handle != handle{} }

func (r record) name() string { return cmp.Or(r.power().name, r.kind) }

func generic(typeURL string) record {
	return record{handle: handle{Type: typeURL}, form: formGeneric, boundless: true}
}

func sending(limit coins, receivers []string) record {
	return record{handle: handle{Type: typeSend}, form: formSend, left: limit, receivers: receivers}
}

func paying(limit coins) record {
	return record{handle: handle{Fees: true}, form: formFees, left: limit, boundless: len(limit) == 0}
}

// grant writes a record of any form but formOther.
func (r record) grant(p pair, until time.Time) message {
	switch r.form {
	case formFees:
		return p.grantFees(r.left, &until)
	case formSend:
		return p.grant(cappedSend(r.left, r.receivers), &until)
	}
	return p.grant(uncapped(r.Type), &until)
}

var exchangeAuthz = lazy.Regexp(`^(/injective\.exchange\.v\w+\.)(\w+)Authz$`)

// readAuthorization never fails: what it cannot read is a record all the same.
func readAuthorization(raw json.RawMessage) record {
	var a struct {
		typed
		Msg        string
		SpendLimit coins    `json:"spend_limit"`
		AllowList  []string `json:"allow_list"`
		Stake      string   `json:"authorization_type"`
		MaxTokens  *coin    `json:"max_tokens"`
	}
	_ = json.Unmarshal(raw, &a.typed)
	understood := json.Unmarshal(raw, &a) == nil
	r := record{form: formOther, kind: cmp.Or(a.Type, "unnamed"), limits: compact(raw), boundless: true}
	switch a.Type {
	case typeGeneric:
		if a.Msg != "" {
			return generic(a.Msg)
		}
	case typeCappedSend:
		if understood && len(a.SpendLimit) > 0 {
			return sending(a.SpendLimit, a.AllowList)
		}
		r.Type = typeSend
	case staking + "StakeAuthorization":
		r.Type, r.boundless = stakeType(a.Stake), a.MaxTokens == nil
	case "/cosmwasm.wasm.v1.ContractExecutionAuthorization":
		r.Type, r.boundless = typeExecuteContract, false
	case "/injective.wasmx.v1.ContractExecutionCompatAuthorization":
		r.Type, r.boundless = typeExecuteCompat, false
	case "/cosmwasm.wasm.v1.ContractMigrationAuthorization":
		r.Type, r.boundless = typeMigrateContract, false
	case "/ibc.applications.transfer.v1.TransferAuthorization":
		// IBC takes the largest amount to mean no cap.
		r.Type, r.boundless = "/ibc.applications.transfer.v1.MsgTransfer", strings.Contains(r.limits, math.MaxBig256.String())
	case "/injective.exchange.v1beta1.GenericExchangeAuthorization", "/injective.exchange.v2.GenericExchangeAuthorization":
		r.Type, r.boundless = a.Msg, !understood || len(a.SpendLimit) == 0
	default:
		if m := exchangeAuthz().FindStringSubmatch(a.Type); m != nil {
			r.Type = m[1] + "Msg" + m[2]
		}
	}
	return r
}

func stakeType(authorization string) string {
	switch strings.TrimPrefix(authorization, "AUTHORIZATION_TYPE_") {
	case "DELEGATE":
		return staking + "MsgDelegate"
	case "UNDELEGATE":
		return staking + "MsgUndelegate"
	case "REDELEGATE":
		return staking + "MsgBeginRedelegate"
	case "CANCEL_UNBONDING_DELEGATION":
		return staking + "MsgCancelUnbondingDelegation"
	}
	return ""
}

// feeTerms is a fee allowance, which may wrap another.
type feeTerms struct {
	typed
	SpendLimit coins `json:"spend_limit"`
	Expiration time.Time
	Basic      *feeTerms // in a periodic one
	Allowance  *feeTerms // in one for certain messages
}

// readAllowance takes what it cannot read to have no cap and no expiry.
func readAllowance(raw json.RawMessage) record {
	var outer feeTerms
	r := record{handle: handle{Fees: true}, form: formOther, limits: compact(raw), boundless: true}
	err := json.Unmarshal(raw, &outer)
	if r.kind = outer.Type; err != nil {
		return r
	}
	inner := &outer
	for inner.Type == "/cosmos.feegrant.v1beta1.AllowedMsgAllowance" && inner.Allowance != nil {
		inner = inner.Allowance
	}
	switch {
	case outer.Type == typeBasicFees:
		r = paying(outer.SpendLimit)
		r.expires = outer.Expiration
	case inner.Type == typeBasicFees:
		r.expires, r.boundless = inner.Expiration, len(inner.SpendLimit) == 0
	case inner.Type == "/cosmos.feegrant.v1beta1.PeriodicAllowance" && inner.Basic != nil:
		r.expires, r.boundless = inner.Basic.Expiration, false // each period has a cap
	}
	return r
}

func compact(raw json.RawMessage) string {
	var out bytes.Buffer
	_ = json.Compact(&out, raw) // it has been parsed, or is missing
	return out.String()
}
