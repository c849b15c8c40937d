// The real injectived says which messages and authorizations exist, and Mayfly must know them
// all. It also holds the records that are hard to list, and deletes fee allowances in its own way.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { home } from "./harness.mjs";
import { chainId, inj, injectived, keyOf, relay, supported } from "./injectived.mjs";

// The SDK cannot build most of these records, so they are written as protobuf fields.
function varint(value) {
  const encoded = [];
  for (; value >= 128; value = Math.floor(value / 128)) encoded.push((value % 128) + 128);
  return Buffer.from([...encoded, value]);
}
const number = (field, value) => Buffer.concat([varint(field * 8), varint(value)]);
function bytes(field, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([varint(field * 8 + 2), varint(content.length), content]);
}
const any = (type, ...fields) => Buffer.concat([bytes(1, type), bytes(2, ...fields)]);
const coin = (field, amount) => bytes(field, bytes(1, "inj"), bytes(2, amount));

const SEND = "/cosmos.bank.v1beta1.MsgSend";
const generic = (type) => any("/cosmos.authz.v1beta1.GenericAuthorization", bytes(1, type));
const cappedSend = (...recipients) => any("/cosmos.bank.v1beta1.SendAuthorization", coin(1, inj(0.01)), ...recipients.map((r) => bytes(2, r)));
const basicFees = any("/cosmos.feegrant.v1beta1.BasicAllowance", coin(1, inj(1)));
const periodicFees = (...total) => any("/cosmos.feegrant.v1beta1.PeriodicAllowance", bytes(1, ...total), bytes(2, number(1, 1)), coin(3, "5"), coin(4, "5"), bytes(5, number(1, 1)));
const feesFor = (allowance, type) => any("/cosmos.feegrant.v1beta1.AllowedMsgAllowance", bytes(1, allowance), bytes(2, type));
const grant = (from, to, authorization) => any("/cosmos.authz.v1beta1.MsgGrant", bytes(1, from.address), bytes(2, to.address), bytes(3, bytes(1, authorization)));
const grantFees = (from, to, allowance) => any("/cosmos.feegrant.v1beta1.MsgGrantAllowance", bytes(1, from.address), bytes(2, to.address), bytes(3, allowance));

const helixMessages = `CancelSpotOrder LiquidatePosition BatchUpdateOrders CreateSpotLimitOrder CreateSpotMarketOrder CancelDerivativeOrder
  BatchCancelSpotOrders IncreasePositionMargin CreateDerivativeLimitOrder BatchCreateSpotLimitOrders CreateDerivativeMarketOrder
  BatchCancelDerivativeOrders BatchCreateDerivativeLimitOrders`.split(/\s+/);

// fieldsOf returns valid contents for a type of authorization, or undefined for a new type.
function fieldsOf(type, { validator, contract }) {
  const callOnce = bytes(2, any("/cosmwasm.wasm.v1.MaxCallsLimit", number(1, 1)));
  const contractGrant = bytes(1, bytes(1, contract), callOnce, bytes(3, any("/cosmwasm.wasm.v1.AllowAllMessagesFilter")));
  const exchangePackage = type.slice(0, type.lastIndexOf("."));
  if (type.endsWith("Authz")) return [bytes(1, "0x" + "1".repeat(64)), bytes(2, "0x" + "2".repeat(64))];
  return {
    GenericAuthorization: [bytes(1, SEND)],
    SendAuthorization: [coin(1, "5")],
    StakeAuthorization: [bytes(2, bytes(1, validator)), number(4, 1)],
    ContractExecutionAuthorization: [contractGrant],
    ContractExecutionCompatAuthorization: [contractGrant],
    ContractMigrationAuthorization: [contractGrant],
    StoreCodeAuthorization: [bytes(1, bytes(1, "*"))],
    TransferAuthorization: [bytes(1, bytes(1, "transfer"), bytes(2, "channel-0"), coin(3, "5"))],
    GenericExchangeAuthorization: [bytes(1, `${exchangePackage}.MsgDeposit`), coin(2, "5")],
  }[type.split(".").at(-1)];
}

describe("Injective's powers, on the real node", { skip: !supported && "injectived is packaged for Linux on x64" }, () => {
  const owners = Array.from({ length: 7 }, () => keyOf());
  let chain;
  before(async () => (chain = await injectived(owners.map((owner) => owner.address))));
  after(() => chain?.stop());

  // registered asks the node's reflection service for the types that implement an interface.
  async function registered(name) {
    const params = { path: "/cosmos.base.reflection.v1beta1.ReflectionService/ListImplementations", data: bytes(1, name).toString("hex") };
    const reply = await fetch(chain.rpc.replace("tcp:", "http:"), { method: "POST", body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "abci_query", params }) });
    const types = [];
    let rest = Buffer.from((await reply.json()).result.response.value, "base64");
    for (; rest.length > 0; rest = rest.subarray(2 + rest[1])) types.push(rest.subarray(2, 2 + rest[1]).toString());
    return types.sort();
  }

  // send signs encoded messages, and fails unless they succeed in a block.
  async function send(signer, messages, gas = 3_000_000) {
    const account = async () => (await chain.rest(`/cosmos/auth/v1beta1/account_info/${signer.address}`)).info;
    const { account_number: accountNumber, sequence } = await account();
    const nonZero = (field, value) => (Number(value) ? number(field, Number(value)) : "");
    const body = Buffer.concat(messages.map((message) => bytes(1, message)));
    const publicKey = any("/injective.crypto.v1beta1.ethsecp256k1.PubKey", bytes(1, Buffer.from(signer.key.toPublicKey().toBase64(), "base64")));
    const signerInfo = bytes(1, bytes(1, publicKey), bytes(2, bytes(1, number(1, 1))), nonZero(3, sequence));
    const signed = Buffer.concat([bytes(1, body), bytes(2, signerInfo, bytes(2, coin(1, String(gas * 160_000_000)), number(2, gas)))]);
    const signature = await signer.key.sign(Buffer.concat([signed, bytes(3, chainId), Buffer.from(nonZero(4, accountNumber))]));
    const request = { tx_bytes: Buffer.concat([signed, bytes(3, signature)]).toString("base64"), mode: "BROADCAST_MODE_SYNC" };
    const queued = await chain.rest("/cosmos/tx/v1beta1/txs", request);
    assert.equal(queued.tx_response?.code, 0, queued.message);
    const result = await chain.landed(queued.tx_response.txhash);
    assert.equal(result.code, 0, result.log);
  }

  const count = async (path) => Number((await chain.rest(`${path}?pagination.offset=100000&pagination.limit=1&pagination.count_total=true`)).pagination.total);
  const grantsOf = (owner) => count(`/cosmos/authz/v1beta1/grants/granter/${owner.address}`);
  const allowancesOf = (owner) => count(`/cosmos/feegrant/v1beta1/issued/${owner.address}`);

  async function setUp(t, url = chain.url) {
    const [owner, mayfly] = [owners.pop(), home()];
    t.after(mayfly.remove);
    const added = await mayfly.run(["account", "add", "a", "--protocol", "injective", "--url", url, "--chain-id", chainId, "--key-file", "-"], owner.secret);
    assert.equal(added.status, 0, added.stderr);
    const rows = async () => new Map((await mayfly.json("list")).sessions.map((session) => [session.key, session]));
    return { owner, mayfly, rows };
  }

  test("every message type that the node registers has a name", async (t) => {
    const types = await registered("cosmos.base.v1beta1.Msg");
    assert.ok(types.length > 200 && types.includes(SEND));
    // The chain refuses to grant some types, so the relay lists a grant of each.
    let grants = [];
    const { url } = await relay(t, chain.url, { reply: (text) => text.replace('"grants":[]', `"grants":${JSON.stringify(grants)}`) });
    const { owner, mayfly, rows } = await setUp(t, url);
    const key = keyOf().address;
    const isReply = (type) => type.endsWith("Response");
    grants = types.filter((type) => !isReply(type)).map((msg) => (
      { granter: owner.address, grantee: key, authorization: { "@type": "/cosmos.authz.v1beta1.GenericAuthorization", msg } }));
    const names = (await rows()).get(key).permissions.map((permission) => permission.name);
    assert.deepEqual(names.filter((name) => name.startsWith("/")), []);

    // The exchange registers some of its replies as messages, but none can be granted.
    grants = [];
    for (const type of types.filter(isReply)) {
      assert.match((await mayfly.run(["grant", "a", "--permission", type, "--dry-run"])).stderr, /doesn't exist/, type);
    }
  });

  test("every type of authorization and of fee allowance is known, and revoked", async (t) => {
    const { owner, mayfly, rows } = await setUp(t);
    const validator = (await chain.rest("/cosmos/staking/v1beta1/validators")).validators[0].operator_address;
    const granted = [];
    for (const type of await registered("cosmos.authz.v1beta1.Authorization")) {
      const fields = fieldsOf(type, { validator, contract: owner.address });
      assert.ok(fields, `${type} is new`);
      granted.push({ type, key: keyOf(), make: grant, terms: any(type, ...fields) });
    }
    for (const kind of [2, 3, 4]) {
      const terms = any("/cosmos.staking.v1beta1.StakeAuthorization", bytes(2, bytes(1, validator)), number(4, kind));
      granted.push({ type: `StakeAuthorization of kind ${kind}`, key: keyOf(), make: grant, terms });
    }
    const allowances = { BasicAllowance: basicFees, PeriodicAllowance: periodicFees(), AllowedMsgAllowance: feesFor(basicFees, SEND) };
    for (const type of await registered("cosmos.feegrant.v1beta1.FeeAllowanceI")) {
      const terms = allowances[type.split(".").at(-1)];
      assert.ok(terms, `${type} is new`);
      granted.push({ type, key: keyOf(), make: grantFees, terms });
    }
    await send(owner, granted.map(({ key, make, terms }) => make(owner, key, terms)));

    const listed = await rows();
    const { dead } = await mayfly.json("revoke", "--all", "--yes");
    for (const { type, key } of granted) {
      await t.test(type, () => {
        assert.doesNotMatch(JSON.stringify(listed.get(key.address).warnings), /Unknown/);
        assert.ok(JSON.stringify(dead).includes(listed.get(key.address).id));
      });
    }
    assert.deepEqual([await grantsOf(owner), await allowancesOf(owner)], [0, 0]);
  });

  test("a small cap is not shown beside a power that gets around it", async (t) => {
    const { owner, mayfly, rows } = await setUp(t);
    const cases = [
      [grant, generic("/cosmos.distribution.v1beta1.MsgDepositValidatorRewardsPool"), "unlimited", /Uncapped:/],
      [grant, generic("/cosmos.authz.v1beta1.MsgExecCompat"), "unlimited", /Root key/],
      [grant, generic("/cosmos.staking.v1beta1.MsgDelegate"), "no cap", /lock your whole balance/],
      [grant, generic("/injective.exchange.v2.MsgCreateSpotMarketOrder"), "no cap", /Uncapped trading/],
      [grantFees, periodicFees(), "unlimited", /Uncapped fees/],
      [grantFees, feesFor(periodicFees(), SEND), "unlimited", /Uncapped fees/],
    ].map(([make, terms, cap, warning]) => ({ key: keyOf(), make, terms, cap, warning }));
    const bounded = keyOf();
    await send(owner, [
      ...cases.flatMap(({ key, make, terms }) => [grant(owner, key, cappedSend()), make(owner, key, terms)]),
      grant(owner, bounded, cappedSend()),
      grantFees(owner, bounded, periodicFees(coin(1, "9"))),
    ]);
    const listed = await rows();
    for (const { key, cap, warning } of cases) {
      const row = listed.get(key.address);
      assert.deepEqual([row.cap, row.allowances], [cap, []]);
      assert.match(JSON.stringify(row.warnings), warning);
    }
    assert.equal((await mayfly.text("list")).match(/0\.01 inj left/g).length, 1);
    assert.equal(listed.get(bounded.address).root, false);
  });

  test("a Helix key has no unknown message", async (t) => {
    const { owner, mayfly } = await setUp(t);
    const key = keyOf();
    await send(owner, ["v1beta1", "v2"].flatMap((version) => helixMessages.map((name) => grant(owner, key, generic(`/injective.exchange.${version}.Msg${name}`)))));
    const shown = await mayfly.text("show", key.address);
    assert.match(shown, /Uncapped trading/);
    assert.doesNotMatch(shown, /Unknown/);
  });

  test("records that overflow a page are listed", async (t) => {
    const { owner, rows } = await setUp(t);
    // JSON takes six bytes for each of these, so 15 such records pass the limit of a reply.
    const padding = "\x01".repeat(200_000);
    for (let i = 0; i < 15; i++) await send(owner, [grant(owner, keyOf(), cappedSend(padding))], 9_500_000);
    assert.equal((await rows()).size, 15);
  });

  test("a record that cannot be read even alone is found by its store key, and revoked", async (t) => {
    const keys = Array.from({ length: 5 }, () => keyOf()).sort((a, b) => a.hex.toLowerCase().localeCompare(b.hex.toLowerCase()));
    const unreadable = [keys[0], keys[3]];
    const hasUnreadable = (text) => /^{"(grants|allowances?)"/.test(text) && unreadable.some((key) => text.includes(key.address));
    const { url } = await relay(t, chain.url, { reply: (text) => (hasUnreadable(text) ? "too large" : text) });
    const { owner, mayfly, rows } = await setUp(t, url);
    await send(owner, keys.flatMap((key) => [grant(owner, key, cappedSend()), grantFees(owner, key, basicFees)]));
    const listed = await rows();
    assert.deepEqual(keys.map((key) => listed.get(key.address).root), [true, false, false, true, false]);
    assert.deepEqual(listed.get(keys[0].address).permissions.map((permission) => permission.name), ["send-coins", "pay-fees"]);
    await mayfly.text("revoke", "--all", "--yes");
    assert.deepEqual([await grantsOf(owner), await allowancesOf(owner)], [0, 0]);
  });

  test("a renewed fee allowance outlives its first expiry, or the user is told", async (t) => {
    const { owner, mayfly } = await setUp(t);
    const grantBriefly = (...flags) => mayfly.json("grant", "a", "--allow", "inj=1", "--fee-allowance", "0.01", "--ttl", "15s", "--yes", ...flags);
    const extended = await grantBriefly();
    await mayfly.text("extend", extended.id, "--ttl", "1d", "--yes");
    const regranted = await grantBriefly();
    await mayfly.text("grant", "a", "--key", regranted.key, "--fee-allowance", "0.02", "--ttl", "1d", "--yes");
    const foreign = await grantBriefly("--key", keyOf().address);
    assert.match((await mayfly.run(["extend", foreign.id, "--ttl", "1d", "--yes"])).stderr, /Fee allowance ends early/);

    await sleep(Date.parse(foreign.expires_at) + 2000 - Date.now());
    const { allowances } = await chain.rest(`/cosmos/feegrant/v1beta1/issued/${owner.address}`);
    assert.deepEqual(allowances.map((a) => a.grantee).sort(), [extended.key, regranted.key].sort());
    assert.ok(allowances.every((a) => a.allowance.expiration));
    assert.equal(await allowancesOf({ address: extended.key }), 0);
    await mayfly.text("spend", extended.id, "0.1", "inj", "--to", keyOf().address, "--yes");
  });
});
