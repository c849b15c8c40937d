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

// maxCapDenominations is the most denominations that a cap is shown with. A record with
// more is a kindCustom.
const maxCapDenominations = 50

// authorizationJSON has the fields that Mayfly reads, from all types of authorization.
type authorizationJSON struct {
	typeTag
	Msg        string
	SpendLimit coins    `json:"spend_limit"`
	AllowList  []string `json:"allow_list"`
	StakeType  string   `json:"authorization_type"`
	MaxTokens  *coin    `json:"max_tokens"`
}

// exchangeAuthzPattern matches the exchange's authorizations, where "XAuthz" allows "MsgX".
var exchangeAuthzPattern = lazy.Regexp(`^(/injective\.exchange\.v\w+\.)(\w+)Authz$`)

// stakeMessageTypes gives the message that each type of StakeAuthorization allows.
var stakeMessageTypes = map[string]string{
	"DELEGATE":                    typeDelegate,
	"UNDELEGATE":                  typeUndelegate,
	"REDELEGATE":                  typeRedelegate,
	"CANCEL_UNBONDING_DELEGATION": typeCancelUnbonding,
}

// parseAuthorization converts a listed authorization to a record, without its expiry.
// The listing does not give the message type to revoke it by, so that is derived from
// the authorization's type.
//
// It never fails, because dropping a grant would hide a live key. An authorization that
// is not understood becomes an uncapped kindCustom.
func parseAuthorization(raw json.RawMessage) record {
	var auth authorizationJSON
	// The type is read separately, so that it is known even if another field is malformed.
	_ = json.Unmarshal(raw, &auth.typeTag)
	wellFormed := json.Unmarshal(raw, &auth) == nil
	hasSpendLimit := wellFormed && len(auth.SpendLimit) > 0

	custom := record{
		kind:       kindCustom,
		customType: cmp.Or(auth.Type, "unnamed"),
		customJSON: compactJSON(raw),
		uncapped:   true,
	}
	switch auth.Type {
	case typeGenericAuthorization:
		if auth.Msg != "" {
			return genericRecord(auth.Msg)
		}
	case typeSendAuthorization:
		if hasSpendLimit && len(auth.SpendLimit) <= maxCapDenominations {
			return cappedSendRecord(auth.SpendLimit, auth.AllowList)
		}
		custom.Type = typeSend
		custom.uncapped = !hasSpendLimit
	case "/cosmos.staking.v1beta1.StakeAuthorization":
		custom.Type = stakeMessageTypes[strings.TrimPrefix(auth.StakeType, "AUTHORIZATION_TYPE_")]
		custom.uncapped = !wellFormed || auth.MaxTokens == nil
	case "/cosmwasm.wasm.v1.ContractExecutionAuthorization":
		custom.Type = typeExecuteContract
		custom.uncapped = false
	case "/injective.wasmx.v1.ContractExecutionCompatAuthorization":
		custom.Type = typeExecuteCompat
		custom.uncapped = false
	case "/cosmwasm.wasm.v1.ContractMigrationAuthorization":
		// New code can take all that the contract holds, so no limit on the call caps that.
		custom.Type = typeMigrateContract
	case "/cosmwasm.wasm.v1.StoreCodeAuthorization":
		custom.Type = typeStoreCode
	case "/ibc.applications.transfer.v1.TransferAuthorization":
		custom.Type = typeIBCTransfer
		// IBC uses the largest 256-bit amount to mean no cap.
		custom.uncapped = bytes.Contains(raw, []byte(math.MaxBig256.String()))
	case "/injective.exchange.v1beta1.GenericExchangeAuthorization", "/injective.exchange.v2.GenericExchangeAuthorization":
		// Its spend limit is no cap: once it is spent to exactly zero, the chain keeps the
		// grant with an empty limit, which means none.
		custom.Type = auth.Msg
	default:
		if match := exchangeAuthzPattern().FindStringSubmatch(auth.Type); match != nil {
			custom.Type = match[1] + "Msg" + match[2]
		}
	}
	return custom
}

// The fee allowances that wrap another one.
const (
	typePeriodicAllowance   = "/cosmos.feegrant.v1beta1.PeriodicAllowance"
	typeAllowedMsgAllowance = "/cosmos.feegrant.v1beta1.AllowedMsgAllowance"
)

// feeAllowanceJSON has the fields that Mayfly reads, from all types of fee allowance.
type feeAllowanceJSON struct {
	typeTag
	SpendLimit coins `json:"spend_limit"`
	Expiration time.Time
	Basic      *feeAllowanceJSON // inside a PeriodicAllowance
	Allowance  *feeAllowanceJSON // inside an AllowedMsgAllowance
}

// parseFeeAllowance converts a listed fee allowance to a record. It never fails: an
// allowance that is not understood is assumed to have no cap and no expiry.
func parseFeeAllowance(raw json.RawMessage) record {
	var outer feeAllowanceJSON
	err := json.Unmarshal(raw, &outer)
	custom := record{
		handle:     handle{Fees: true},
		kind:       kindCustom,
		customType: outer.Type,
		customJSON: compactJSON(raw),
		uncapped:   true,
	}
	if err != nil {
		return custom
	}
	if outer.Type == typeBasicAllowance && len(outer.SpendLimit) <= maxCapDenominations {
		basic := feeAllowanceRecord(outer.SpendLimit)
		basic.expires = outer.Expiration
		return basic
	}

	inner := &outer
	for inner.Type == typeAllowedMsgAllowance && inner.Allowance != nil {
		inner = inner.Allowance
	}
	switch {
	case inner.Type == typeBasicAllowance:
		custom.expires = inner.Expiration
		custom.uncapped = len(inner.SpendLimit) == 0
	case inner.Type == typePeriodicAllowance && inner.Basic != nil:
		custom.expires = inner.Basic.Expiration
		// The cap of each period starts afresh, so only a total limits the key.
		custom.uncapped = len(inner.Basic.SpendLimit) == 0
	}
	return custom
}

// compactJSON returns the terms of a record for display.
func compactJSON(raw json.RawMessage) string {
	var compact bytes.Buffer
	_ = json.Compact(&compact, raw) // It is either valid JSON or absent.
	return abbreviate(compact.String())
}
