package injective

import (
	"errors"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// reach is the worst that a message type lets a key do, if nothing limits it.
type reach int

const (
	unheardOf reach = iota
	modest          // the funds stay the owner's
	trades          // it can lose them on a market
	drains          // it can send them away
	appoints        // it can make further keys
)

// power is a message type in plain words. The exchange has each in two versions.
type power struct {
	name  string
	reach reach
	types []string
}

// payFees names a fee allowance among a key's permissions.
const payFees = "pay-fees"

func exchange(names ...string) (types []string) {
	for _, name := range names {
		types = append(types, "/injective.exchange.v1beta1.Msg"+name, "/injective.exchange.v2.Msg"+name)
	}
	return types
}

var (
	spotPowers = []power{
		{"place-spot-orders", trades, exchange("CreateSpotLimitOrder", "CreateSpotMarketOrder", "BatchCreateSpotLimitOrders")},
		{"cancel-spot-orders", modest, exchange("CancelSpotOrder", "BatchCancelSpotOrders")},
	}
	derivativePowers = []power{
		{"place-derivative-orders", trades, exchange("CreateDerivativeLimitOrder", "CreateDerivativeMarketOrder", "BatchCreateDerivativeLimitOrders")},
		{"cancel-derivative-orders", modest, exchange("CancelDerivativeOrder", "BatchCancelDerivativeOrders")},
	}
	tradePowers = slices.Concat(spotPowers, derivativePowers, []power{{"place-and-cancel-any-orders", trades, exchange("BatchUpdateOrders")}})

	powers = slices.Concat(tradePowers, []power{
		{"grant-keys", appoints, []string{typeGrant}},
		// The chain checks no grant for a message whose signer is the one executing
		// it, so a key that may execute as the owner may do all that the owner can.
		{"act-as-owner", appoints, []string{typeExec}},
		{"grant-fee-allowances", appoints, []string{typeGrantFees}},
		{"revoke-keys", modest, []string{typeRevoke}},
		{"revoke-fee-allowances", modest, []string{typeRevokeFees}},

		{"send-coins", drains, []string{typeSend}},
		{"send-coins-to-many", drains, []string{"/cosmos.bank.v1beta1.MsgMultiSend"}},
		{"send-over-ibc", drains, []string{"/ibc.applications.transfer.v1.MsgTransfer"}},
		{"send-to-ethereum", drains, []string{"/injective.peggy.v1.MsgSendToEth"}},
		{"deposit-to-any-subaccount", drains, exchange("Deposit")},
		{"send-from-subaccounts", drains, exchange("ExternalTransfer")},
		{"move-margin", drains, exchange("IncreasePositionMargin", "DecreasePositionMargin")},
		{"call-contracts", drains, append(exchange("PrivilegedExecuteContract"), typeExecuteContract, typeExecuteCompat)},
		{"create-contracts", drains, []string{"/cosmwasm.wasm.v1.MsgInstantiateContract", "/cosmwasm.wasm.v1.MsgInstantiateContract2"}},
		{"migrate-contracts", drains, []string{typeMigrateContract}},
		{"redirect-staking-rewards", drains, []string{"/cosmos.distribution.v1beta1.MsgSetWithdrawAddress"}},

		{"place-binary-options-orders", trades, exchange("CreateBinaryOptionsLimitOrder", "CreateBinaryOptionsMarketOrder")},
		{"cancel-binary-options-orders", modest, exchange("CancelBinaryOptionsOrder", "BatchCancelBinaryOptionsOrders")},
		{"withdraw-to-wallet", modest, exchange("Withdraw")},
		{"move-between-subaccounts", modest, exchange("SubaccountTransfer")},
		{"stake", modest, []string{staking + "MsgDelegate"}},
		{"unstake", modest, []string{staking + "MsgUndelegate"}},
		{"move-stake", modest, []string{staking + "MsgBeginRedelegate"}},
		{"cancel-unstaking", modest, []string{staking + "MsgCancelUnbondingDelegation"}},
		{"claim-staking-rewards", modest, []string{"/cosmos.distribution.v1beta1.MsgWithdrawDelegatorReward"}},
		{"vote", modest, []string{"/cosmos.gov.v1.MsgVote", "/cosmos.gov.v1.MsgVoteWeighted", "/cosmos.gov.v1beta1.MsgVote", "/cosmos.gov.v1beta1.MsgVoteWeighted"}},
	})

	presets = []struct {
		provider.Choice
		powers []power
	}{
		{provider.Choice{Value: "trade", Help: "place and cancel orders on every market"}, tradePowers},
		{provider.Choice{Value: "spot", Help: "place and cancel spot orders"}, spotPowers},
		{provider.Choice{Value: "derivatives", Help: "place and cancel derivative orders"}, derivativePowers},
	}
)

const (
	staking             = "/cosmos.staking.v1beta1."
	typeExecuteContract = "/cosmwasm.wasm.v1.MsgExecuteContract"
	typeMigrateContract = "/cosmwasm.wasm.v1.MsgMigrateContract"
	typeExecuteCompat   = "/injective.wasmx.v1.MsgExecuteContractCompat"
)

// powerOf names a type that it does not know by its URL.
func powerOf(typeURL string) power {
	if at := slices.IndexFunc(powers, func(p power) bool { return slices.Contains(p.types, typeURL) }); at >= 0 {
		return powers[at]
	}
	return power{typeURL, unheardOf, []string{typeURL}}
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
}

// includes implements provider.Protocol.Includes.
func includes(held, wanted string) bool {
	// A key that can grant gives itself any power, and one that acts as the owner needs none.
	if held == powerOf(typeGrant).name || held == powerOf(typeExec).name {
		return true
	}
	return slices.Contains(inclusions[held], wanted)
}

func presetChoices() (choices []provider.Choice) {
	for _, p := range presets {
		choices = append(choices, p.Choice)
	}
	return choices
}

var typeShape = lazy.Regexp(`^/?([a-z]\w*\.)+[A-Z]\w*$`)

// typesNamed reads a preset, a power's name or a type URL.
func typesNamed(word string) (types []string, err error) {
	if typeShape().MatchString(word) {
		return []string{"/" + strings.TrimPrefix(word, "/")}, nil
	}
	for _, preset := range presets {
		if strings.EqualFold(preset.Value, word) {
			for _, p := range preset.powers {
				types = append(types, p.types...)
			}
			return types, nil
		}
	}
	if at := slices.IndexFunc(powers, func(p power) bool { return strings.EqualFold(p.name, word) }); at >= 0 {
		return powers[at].types, nil
	}
	return nil, errors.New(input.Quoted(word) + " is not a permission; give trade, spot, derivatives, a name such as vote, or a message type such as /cosmos.gov.v1.MsgVote")
}

func appendNew(list []string, words ...string) []string {
	for _, word := range words {
		if !slices.Contains(list, word) {
			list = append(list, word)
		}
	}
	return list
}

// grantableTypes gives the message types that a grant's permissions stand for.
func grantableTypes(words []string) (all []string, err error) {
	for _, word := range words {
		if strings.EqualFold(word, payFees) {
			return nil, errors.New("fees need an amount; give --" + termFees)
		}
		types, err := typesNamed(word)
		if err != nil {
			return nil, err
		}
		all = appendNew(all, types...)
	}
	return all, nil
}

// PermissionNames implements provider.PartialRevoker. A message type stands for its
// whole power, so that revoking it leaves no other version or form of the same.
func (p *client) PermissionNames(words []string) (names []string, err error) {
	for _, word := range words {
		if strings.EqualFold(word, payFees) {
			names = appendNew(names, payFees)
			continue
		}
		types, err := typesNamed(word)
		if err != nil {
			return nil, err
		}
		for _, t := range types {
			names = appendNew(names, powerOf(t).name)
		}
	}
	return names, nil
}
