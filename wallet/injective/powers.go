package injective

import (
	"slices"
	"sync"
)

// risk ranks the worst that a message type lets a key do if nothing limits it.
type risk int

const (
	riskUnknown  risk = iota // Mayfly does not know the message type.
	riskLow                  // The funds stay the owner's.
	riskRole                 // The key can use a role of the owner's, such as validator or oracle.
	riskTrading              // The key can lose the funds on a market.
	riskTransfer             // The key can send the funds away.
	riskGranting             // The key can authorise itself or other keys.
)

// power is a named permission. It covers all the message types that do the same thing.
type power struct {
	name  string
	risk  risk
	types []string
}

// payFees is the permission name of a fee allowance.
const payFees = "pay-fees"

// The message types that have authorizations of their own, which Mayfly reads but never writes.
const (
	typeDelegate        = "/cosmos.staking.v1beta1.MsgDelegate"
	typeUndelegate      = "/cosmos.staking.v1beta1.MsgUndelegate"
	typeRedelegate      = "/cosmos.staking.v1beta1.MsgBeginRedelegate"
	typeCancelUnbonding = "/cosmos.staking.v1beta1.MsgCancelUnbondingDelegation"
	typeExecuteContract = "/cosmwasm.wasm.v1.MsgExecuteContract"
	typeMigrateContract = "/cosmwasm.wasm.v1.MsgMigrateContract"
	typeStoreCode       = "/cosmwasm.wasm.v1.MsgStoreCode"
	typeExecuteCompat   = "/injective.wasmx.v1.MsgExecuteContractCompat"
	typeIBCTransfer     = "/ibc.applications.transfer.v1.MsgTransfer"
)

// exchangeTypes returns the type URLs of exchange messages. Each message exists in two
// versions, which are granted and revoked separately.
func exchangeTypes(names ...string) []string {
	var types []string
	for _, name := range names {
		types = append(types, "/injective.exchange.v1beta1.Msg"+name, "/injective.exchange.v2.Msg"+name)
	}
	return types
}

var (
	spotPowers = []power{
		{
			name:  "place-spot-orders",
			risk:  riskTrading,
			types: exchangeTypes("CreateSpotLimitOrder", "CreateSpotMarketOrder", "BatchCreateSpotLimitOrders"),
		},
		{name: "cancel-spot-orders", risk: riskLow, types: exchangeTypes("CancelSpotOrder", "BatchCancelSpotOrders")},
	}
	derivativePowers = []power{
		{
			name:  "place-derivative-orders",
			risk:  riskTrading,
			types: exchangeTypes("CreateDerivativeLimitOrder", "CreateDerivativeMarketOrder", "BatchCreateDerivativeLimitOrders"),
		},
		{
			name:  "cancel-derivative-orders",
			risk:  riskLow,
			types: exchangeTypes("CancelDerivativeOrder", "BatchCancelDerivativeOrders"),
		},
	}
	tradePowers = slices.Concat(spotPowers, derivativePowers, []power{
		{name: "place-and-cancel-any-orders", risk: riskTrading, types: exchangeTypes("BatchUpdateOrders")},
	})

	// powers lists every power that has a name.
	powers = slices.Concat(tradePowers, fundPowers, rolePowers, minorPowers, []power{
		{name: "grant-keys", risk: riskGranting, types: []string{typeGrant}},
		// The chain checks no grant for a message whose signer is the one executing
		// it, so a key that may execute as the owner may do all that the owner can.
		{name: "act-as-owner", risk: riskGranting, types: []string{typeExec, "/cosmos.authz.v1beta1.MsgExecCompat"}},
		{name: "grant-fee-allowances", risk: riskGranting, types: []string{typeGrantAllowance}},
		{name: "revoke-keys", risk: riskLow, types: []string{typeRevoke}},
		{name: "revoke-fee-allowances", risk: riskLow, types: []string{typeRevokeAllowance}},

		{name: "send-coins", risk: riskTransfer, types: []string{typeSend}},
		{name: "send-coins-to-many", risk: riskTransfer, types: []string{"/cosmos.bank.v1beta1.MsgMultiSend"}},
		{name: "send-over-ibc", risk: riskTransfer, types: []string{typeIBCTransfer}},
		{name: "send-to-ethereum", risk: riskTransfer, types: []string{"/injective.peggy.v1.MsgSendToEth"}},
		{name: "deposit-to-any-subaccount", risk: riskTransfer, types: exchangeTypes("Deposit")},
		{name: "send-from-subaccounts", risk: riskTransfer, types: exchangeTypes("ExternalTransfer")},
		{name: "move-margin", risk: riskTransfer, types: exchangeTypes("IncreasePositionMargin", "DecreasePositionMargin")},
		{
			name:  "call-contracts",
			risk:  riskTransfer,
			types: append(exchangeTypes("PrivilegedExecuteContract"), typeExecuteContract, typeExecuteCompat),
		},
		{
			name:  "create-contracts",
			risk:  riskTransfer,
			types: moduleTypes("/cosmwasm.wasm.v1", "InstantiateContract", "InstantiateContract2", "StoreAndInstantiateContract"),
		},
		{name: "migrate-contracts", risk: riskTransfer, types: []string{typeMigrateContract, "/cosmwasm.wasm.v1.MsgStoreAndMigrateContract"}},
		{name: "redirect-staking-rewards", risk: riskTransfer, types: []string{"/cosmos.distribution.v1beta1.MsgSetWithdrawAddress"}},

		{
			name:  "place-binary-options-orders",
			risk:  riskTrading,
			types: exchangeTypes("CreateBinaryOptionsLimitOrder", "CreateBinaryOptionsMarketOrder"),
		},
		{
			name:  "cancel-binary-options-orders",
			risk:  riskLow,
			types: exchangeTypes("CancelBinaryOptionsOrder", "BatchCancelBinaryOptionsOrders"),
		},
		{name: "withdraw-to-wallet", risk: riskLow, types: exchangeTypes("Withdraw")},
		{name: "move-between-subaccounts", risk: riskLow, types: exchangeTypes("SubaccountTransfer")},
		{name: "stake", risk: riskLow, types: []string{typeDelegate}},
		{name: "unstake", risk: riskLow, types: []string{typeUndelegate}},
		{name: "move-stake", risk: riskLow, types: []string{typeRedelegate}},
		{name: "cancel-unstaking", risk: riskLow, types: []string{typeCancelUnbonding}},
		{name: "claim-staking-rewards", risk: riskLow, types: []string{"/cosmos.distribution.v1beta1.MsgWithdrawDelegatorReward"}},
		{
			name:  "vote",
			risk:  riskLow,
			types: []string{"/cosmos.gov.v1.MsgVote", "/cosmos.gov.v1.MsgVoteWeighted", "/cosmos.gov.v1beta1.MsgVote", "/cosmos.gov.v1beta1.MsgVoteWeighted"},
		},
	})
)

// powersByType indexes powers by message type.
var powersByType = sync.OnceValue(func() map[string]power {
	index := map[string]power{}
	for _, p := range powers {
		for _, typeURL := range p.types {
			index[typeURL] = p
		}
	}
	return index
})

// powerOf returns the power that covers a message type. An unknown type is a power of
// its own, whose name is the URL.
func powerOf(typeURL string) power {
	if p, known := powersByType()[typeURL]; known {
		return p
	}
	return power{name: typeURL, risk: riskUnknown, types: []string{typeURL}}
}

// inclusions lists, for a power, the others whose work it can also do. Powers that
// only reach the same funds by another route, such as a bridge, are left out.
var inclusions = map[string][]string{
	"place-and-cancel-any-orders": {
		"place-spot-orders", "cancel-spot-orders",
		"place-derivative-orders", "cancel-derivative-orders",
		"place-binary-options-orders", "cancel-binary-options-orders",
	},
	// A capped send has the same name as an uncapped one, so either counts here.
	"send-coins":         {"send-coins-to-many"},
	"send-coins-to-many": {"send-coins"},
	// The receiver may be any subaccount of the owner's, and the default one is the wallet.
	"send-from-subaccounts": {"move-between-subaccounts", "withdraw-to-wallet"},
	"grant-fee-allowances":  {payFees},
	// Each has a variant that uploads its own code.
	"create-contracts":  {"upload-code"},
	"migrate-contracts": {"upload-code"},
}

// includes implements provider.Protocol.Includes.
func includes(held, wanted string) bool {
	// A key that can grant can give itself any power, and one that acts as the owner needs none.
	if held == powerOf(typeGrant).name || held == powerOf(typeExec).name {
		return true
	}
	// A stored order may name a permission by its type URL, from before the type had a name.
	if held != wanted && powerOf(held).name == powerOf(wanted).name {
		return true
	}
	return slices.Contains(inclusions[held], wanted)
}
