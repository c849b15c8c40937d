package injective

import "slices"

// This file names the message types of injectived v1.20.1 that session keys rarely have.
// Where a message's effect is in doubt, it has the higher risk.

// moduleTypes returns the type URLs of messages in one protobuf package.
func moduleTypes(module string, names ...string) []string {
	var types []string
	for _, name := range names {
		types = append(types, module+".Msg"+name)
	}
	return types
}

// fundPowers can move the owner's funds, or hand over something that the owner controls.
var fundPowers = []power{
	{name: "transfer-stake", risk: riskTransfer, types: moduleTypes("/cosmos.staking.v1beta1", "TransferDelegation")},
	{
		name:  "donate-coins",
		risk:  riskTransfer,
		types: moduleTypes("/cosmos.distribution.v1beta1", "FundCommunityPool", "DepositValidatorRewardsPool"),
	},
	// A deposit can be burnt, and cancelling a proposal burns a part of it.
	{
		name: "fund-proposals",
		risk: riskTransfer,
		types: slices.Concat(
			moduleTypes("/cosmos.gov.v1", "SubmitProposal", "Deposit", "CancelProposal"),
			moduleTypes("/cosmos.gov.v1beta1", "SubmitProposal", "Deposit"),
		),
	},
	// The key chooses the consensus key, so it can have the stake slashed at will.
	{name: "create-validator", risk: riskTransfer, types: moduleTypes("/cosmos.staking.v1beta1", "CreateValidator")},
	// Each call costs the owner a large fixed fee.
	{name: "verify-invariants", risk: riskTransfer, types: moduleTypes("/cosmos.crisis.v1beta1", "VerifyInvariant")},
	{name: "bid-in-auctions", risk: riskTransfer, types: moduleTypes("/injective.auction.v1beta1", "Bid")},
	{name: "underwrite-insurance", risk: riskTransfer, types: moduleTypes("/injective.insurance.v1beta1", "CreateInsuranceFund", "Underwrite")},
	// The owner pays a listing fee for each market.
	{
		name: "launch-markets",
		risk: riskTransfer,
		types: exchangeTypes(
			"InstantSpotMarketLaunch", "InstantPerpetualMarketLaunch", "InstantExpiryFuturesMarketLaunch",
			"InstantBinaryOptionsMarketLaunch",
		),
	},
	{
		name: "manage-tokens",
		risk: riskTransfer,
		types: slices.Concat(
			moduleTypes("/injective.tokenfactory.v1beta1", "CreateDenom", "Mint", "Burn", "ChangeAdmin", "SetDenomMetadata"),
			moduleTypes("/injective.erc20.v1beta1", "CreateTokenPair", "DeleteTokenPair"),
			moduleTypes("/injective.permissions.v1beta1", "CreateNamespace", "UpdateNamespace", "UpdateActorRoles"),
		),
	},
	{
		name: "manage-contracts",
		risk: riskTransfer,
		types: slices.Concat(
			moduleTypes("/cosmwasm.wasm.v1", "UpdateAdmin", "ClearAdmin", "UpdateContractLabel", "UpdateInstantiateConfig"),
			moduleTypes("/injective.wasmx.v1", "RegisterContract", "UpdateContract", "ActivateContract", "DeactivateContract"),
		),
	},
	{
		name: "pay-ibc-relayers",
		risk: riskTransfer,
		types: moduleTypes("/ibc.applications.fee.v1",
			"PayPacketFee", "PayPacketFeeAsync", "RegisterPayee", "RegisterCounterpartyPayee",
		),
	},
	{
		name:  "use-interchain-accounts",
		risk:  riskTransfer,
		types: moduleTypes("/ibc.applications.interchain_accounts.controller.v1", "RegisterInterchainAccount", "SendTx"),
	},
	{name: "request-oracle-prices", risk: riskTransfer, types: moduleTypes("/injective.oracle.v1beta1", "RequestBandIBCRates")},
	{name: "send-evm-transactions", risk: riskTransfer, types: moduleTypes("/injective.evm.v1", "EthereumTx")},
	{name: "reclaim-locked-funds", risk: riskTransfer, types: exchangeTypes("ReclaimLockedFunds")},
	// A liquidation can take over the position with an order of the owner's.
	{
		name: "liquidate-positions",
		risk: riskTrading,
		types: slices.Concat(
			exchangeTypes("LiquidatePosition"),
			moduleTypes("/injective.exchange.v2", "BatchLiquidatePositions", "LiquidateCrossMarginPool", "OffsetPosition"),
		),
	},
	{name: "change-margin-mode", risk: riskTrading, types: moduleTypes("/injective.exchange.v2", "UpdateSubaccountRiskProfile")},
}

// rolePowers matter only if the owner has a role, such as validator, oracle or market administrator.
var rolePowers = []power{
	{
		name: "run-validator",
		risk: riskRole,
		types: slices.Concat(
			moduleTypes("/cosmos.staking.v1beta1", "EditValidator"),
			moduleTypes("/cosmos.slashing.v1beta1", "Unjail"),
			moduleTypes("/cosmos.distribution.v1beta1", "WithdrawValidatorCommission"),
		),
	},
	{
		name: "run-bridge",
		risk: riskRole,
		types: moduleTypes("/injective.peggy.v1",
			"SetOrchestratorAddresses", "ValsetConfirm", "ConfirmBatch", "RequestBatch", "DepositClaim",
			"WithdrawClaim", "ERC20DeployedClaim", "ValsetUpdatedClaim", "BlacklistEthereumAddresses",
			"RevokeEthereumBlacklist", "CreateRateLimit", "UpdateRateLimit", "RemoveRateLimit",
		),
	},
	{
		name: "relay-prices",
		risk: riskRole,
		types: moduleTypes("/injective.oracle.v1beta1",
			"RelayBandRates", "RelayChainlinkPrices", "RelayCoinbaseMessages", "RelayPriceFeedPrice",
			"RelayProviderPrices", "RelayPythPrices", "RelayPythProPrices", "RelaySedaFastPrices",
			"RelayStorkPrices",
		),
	},
	{
		name: "manage-markets",
		risk: riskRole,
		types: slices.Concat(
			exchangeTypes(
				"UpdateSpotMarket", "UpdateDerivativeMarket", "AdminUpdateBinaryOptionsMarket",
				"EmergencySettleMarket", "BatchExchangeModification",
			),
			moduleTypes("/injective.exchange.v2",
				"SpotMarketLaunch", "PerpetualMarketLaunch", "ExpiryFuturesMarketLaunch",
				"BinaryOptionsMarketLaunch", "SpotMarketParamUpdate", "DerivativeMarketParamUpdate",
				"BinaryOptionsMarketParamUpdate", "MarketForcedSettlement", "ExchangeEnable", "ActivatePostOnlyMode",
				"CancelPostOnlyMode", "FeeDiscount", "AtomicMarketOrderFeeMultiplierSchedule",
				"SetDelegationTransferReceivers", "TradingRewardCampaignLaunch", "TradingRewardCampaignUpdate",
				"TradingRewardPendingPointsUpdate",
			),
		),
	},
	{
		name: "govern-chain",
		risk: riskRole,
		types: slices.Concat(
			updateParamsTypes(),
			moduleTypes("/cosmos.bank.v1beta1", "SetSendEnabled"),
			moduleTypes("/cosmos.distribution.v1beta1", "CommunityPoolSpend"),
			moduleTypes("/cosmos.gov.v1", "ExecLegacyContent"),
			moduleTypes("/cosmos.upgrade.v1beta1", "SoftwareUpgrade", "CancelUpgrade"),
			moduleTypes("/cosmwasm.wasm.v1",
				"SudoContract", "PinCodes", "UnpinCodes", "AddCodeUploadParamsAddresses",
				"RemoveCodeUploadParamsAddresses",
			),
			moduleTypes("/ibc.core.client.v1", "IBCSoftwareUpgrade", "RecoverClient"),
			moduleTypes("/injective.exchange.v2", "BatchCommunityPoolSpend"),
		),
	},
	{
		name: "relay-ibc",
		risk: riskRole,
		types: slices.Concat(
			moduleTypes("/ibc.core.client.v1", "CreateClient", "UpdateClient", "UpgradeClient", "SubmitMisbehaviour"),
			moduleTypes("/ibc.core.connection.v1",
				"ConnectionOpenInit", "ConnectionOpenTry", "ConnectionOpenAck", "ConnectionOpenConfirm",
			),
			moduleTypes("/ibc.core.channel.v1",
				"ChannelOpenInit", "ChannelOpenTry", "ChannelOpenAck", "ChannelOpenConfirm", "ChannelCloseInit",
				"ChannelCloseConfirm", "ChannelUpgradeInit", "ChannelUpgradeTry", "ChannelUpgradeAck",
				"ChannelUpgradeConfirm", "ChannelUpgradeOpen", "ChannelUpgradeTimeout", "ChannelUpgradeCancel",
				"RecvPacket", "Acknowledgement", "Timeout", "TimeoutOnClose", "PruneAcknowledgements",
			),
			moduleTypes("/ibc.applications.interchain_accounts.host.v1", "ModuleQuerySafe"),
			moduleTypes("/cosmwasm.wasm.v1", "IBCSend", "IBCCloseChannel"),
		),
	},
}

// minorPowers leave the funds with the owner.
var minorPowers = []power{
	{name: "upload-code", risk: riskLow, types: []string{typeStoreCode}},
	{
		name: "claim-vouchers",
		risk: riskLow,
		types: slices.Concat(
			moduleTypes("/injective.auction.v1beta1", "ClaimVoucher"),
			moduleTypes("/injective.insurance.v1beta1", "ClaimVoucher"),
			moduleTypes("/injective.permissions.v1beta1", "ClaimVoucher"),
		),
	},
	{name: "redeem-insurance", risk: riskLow, types: moduleTypes("/injective.insurance.v1beta1", "RequestRedemption")},
	{name: "cancel-sends-to-ethereum", risk: riskLow, types: moduleTypes("/injective.peggy.v1", "CancelSendToEth")},
	{name: "share-fee-discounts", risk: riskLow, types: exchangeTypes("AuthorizeStakeGrants", "ActivateStakeGrant")},
	{name: "opt-out-of-trading-rewards", risk: riskLow, types: exchangeTypes("RewardsOptOut")},
	{
		name: "submit-evidence",
		risk: riskLow,
		types: slices.Concat(
			moduleTypes("/cosmos.evidence.v1beta1", "SubmitEvidence"),
			moduleTypes("/injective.peggy.v1", "SubmitBadSignatureEvidence"),
		),
	},
	{name: "prune-fee-allowances", risk: riskLow, types: moduleTypes("/cosmos.feegrant.v1beta1", "PruneAllowances")},
}

// updateParamsTypes returns each module's message for changing its parameters.
func updateParamsTypes() []string {
	modules := []string{
		"/cosmos.auth.v1beta1", "/cosmos.bank.v1beta1", "/cosmos.consensus.v1", "/cosmos.crisis.v1beta1",
		"/cosmos.distribution.v1beta1", "/cosmos.gov.v1", "/cosmos.mint.v1beta1", "/cosmos.slashing.v1beta1",
		"/cosmos.staking.v1beta1", "/cosmwasm.wasm.v1",
		"/ibc.applications.interchain_accounts.controller.v1",
		"/ibc.applications.interchain_accounts.host.v1", "/ibc.applications.transfer.v1",
		"/ibc.core.channel.v1", "/ibc.core.client.v1", "/ibc.core.connection.v1",
		"/injective.auction.v1beta1", "/injective.erc20.v1beta1", "/injective.evm.v1",
		"/injective.exchange.v1beta1", "/injective.exchange.v2", "/injective.insurance.v1beta1",
		"/injective.oracle.v1beta1", "/injective.peggy.v1", "/injective.permissions.v1beta1",
		"/injective.tokenfactory.v1beta1", "/injective.txfees.v1beta1", "/injective.wasmx.v1",
	}
	var types []string
	for _, module := range modules {
		types = append(types, moduleTypes(module, "UpdateParams")...)
	}
	return types
}
