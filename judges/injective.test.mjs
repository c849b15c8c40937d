// The real injectived judges Mayfly, and the official SDK and CLI stand on the other side:
// they use Mayfly's keys, and make the grants that Mayfly must find and end.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createCipheriv, pbkdf2Sync, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import * as sdk from "@injectivelabs/sdk-ts";
import { signTypedData } from "@metamask/eth-sig-util";
import { keccak256 } from "viem";
import { relay as rpcRelay } from "./anvil.mjs";
import { profile, signed, succeeds } from "./browser.mjs";
import { home } from "./harness.mjs";
import { chainId, inj, injectived, keyOf, relay, supported } from "./injectived.mjs";
import { metamask } from "./metamask.mjs";

const SEND = "/cosmos.bank.v1beta1.MsgSend";
const GRANT = "/cosmos.authz.v1beta1.MsgGrant";
const EXEC = "/cosmos.authz.v1beta1.MsgExec";
const VOTE = "/cosmos.gov.v1.MsgVote";
const orders = (version) => `/injective.exchange.${version}.MsgBatchUpdateOrders`;
// The node's refusal holds raw address bytes, which its REST gateway then cannot encode.
const noAllowance = /fee-grant not found|failed to marshal error message/;
const soon = (seconds = 3600) => Math.floor(Date.now() / 1000) + seconds;

const grant = (from, to, messageType, expiration = soon()) => sdk.MsgGrant.fromJSON({ granter: from.address, grantee: to.address, messageType, expiration });
const revoke = (from, to, messageType) => sdk.MsgRevoke.fromJSON({ granter: from.address, grantee: to.address, messageType });
const exec = (key, ...msgs) => sdk.MsgAuthzExec.fromJSON({ grantee: key.address, msgs });
const pay = (from, to, amount) => sdk.MsgSend.fromJSON({ srcInjectiveAddress: from.address, dstInjectiveAddress: to.address, amount: { denom: "inj", amount } });
// field and encoded write the protobuf of messages that the SDK has no class for.
const varint = (n) => (n < 128 ? [n] : [(n & 127) | 128, ...varint(n >> 7)]);
const joined = (parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const field = (number, ...parts) => joined([[number * 8 + 2], varint(joined(parts).length), ...parts]);
const encoded = (type, ...fields) => ({ toDirectSign: () => ({ type, message: joined(fields) }), toBinary: () => joined(fields) });
const fresh = (count) => Array.from({ length: count }, () => ({ address: sdk.getInjectiveAddress("0x" + randomBytes(20).toString("hex")) }));
const names = (session) => session.permissions.map((p) => p.name);

describe("Injective, on the real node", { skip: !supported && "injectived is packaged for Linux on x64" }, () => {
  const bank = keyOf();
  let chain;
  before(async () => (chain = await injectived([bank.address])));
  after(() => chain?.stop());

  const accepted = async (...args) => {
    const result = await chain.send(...args);
    assert.equal(result.code, 0, result.log);
  };
  const refused = async (why, ...args) => assert.match((await chain.send(...args)).log, why);
  const balance = async (who) => (await chain.rest(`/cosmos/bank/v1beta1/balances/${who.address}/by_denom?denom=inj`)).balance.amount;
  const query = (...args) => JSON.parse(chain.cli("query", ...args, "--node", chain.rpc, "--chain-id", chainId, "--output", "json"));
  // records is what the official CLI lists.
  const records = (owner) => [
    ...(query("authz", "grants-by-granter", owner.address).grants ?? []),
    ...(query("feegrant", "grants-by-granter", owner.address).allowances ?? []),
  ];
  const place = (url = chain.url, id = chainId) => ["--protocol", "injective", "--url", url, "--chain-id", id];

  // walletOf serves a JSON-RPC wallet on Sepolia. refuse may answer a request to sign with an error.
  async function walletOf(t, who, refuse = () => {}) {
    const { url, stop } = await rpcRelay(chain.url, (body) => {
      const { id, method, params } = JSON.parse(body);
      if (method !== "eth_signTypedData_v4") return { jsonrpc: "2.0", id, result: method === "eth_accounts" ? [who.hex] : "0xaa36a7" };
      const error = refuse(params[1]);
      if (error) return { jsonrpc: "2.0", id, error };
      return { jsonrpc: "2.0", id, result: signTypedData({ privateKey: Buffer.from(who.secret.slice(2), "hex"), data: JSON.parse(params[1]), version: "V4" }) };
    });
    t.after(stop);
    return ["--signer", url];
  }

  // keystoreOf writes a version 3 keystore, and lets mayfly unlock it.
  function keystoreOf(mayfly, who) {
    mayfly.env.MAYFLY_KEYSTORE_PASSWORD = "password";
    const [salt, iv] = [randomBytes(32), randomBytes(16)];
    const derived = pbkdf2Sync(mayfly.env.MAYFLY_KEYSTORE_PASSWORD, salt, 1000, 32, "sha256");
    const ciphertext = createCipheriv("aes-128-ctr", derived.subarray(0, 16), iv).update(Buffer.from(who.secret.slice(2), "hex"));
    const crypto = {
      cipher: "aes-128-ctr", cipherparams: { iv: iv.toString("hex") }, ciphertext: ciphertext.toString("hex"),
      kdf: "pbkdf2", kdfparams: { c: 1000, dklen: 32, prf: "hmac-sha256", salt: salt.toString("hex") },
      mac: keccak256(Buffer.concat([derived.subarray(16), ciphertext])).slice(2),
    };
    const file = join(mayfly.dir, "keystore.json");
    writeFileSync(file, JSON.stringify({ version: 3, id: "00000000-0000-4000-8000-000000000000", address: who.hex.slice(2), crypto }), { mode: 0o600 });
    return ["--keystore", file];
  }

  // addPayer adds the account "payer", which signs with its key unless told otherwise.
  async function addPayer(mayfly, payer, signing) {
    await accepted(bank, pay(bank, payer, inj(1)));
    const added = await mayfly.run(["account", "add", "payer", ...place(), ...(signing ? ["--owner", payer.hex, ...signing] : ["--key-file", "-"])], payer.secret);
    assert.equal(added.status, 0, added.stderr);
  }

  // lastly sends messages together with all of the owner's INJ.
  async function lastly(owner, ...messages) {
    const fee = 400_000n * 160_000_000n;
    await accepted(owner, [...messages, pay(owner, bank, String(BigInt(await balance(owner)) - fee))]);
    assert.equal(await balance(owner), "0");
  }

  // setUp gives a new owner 10 INJ and an account, which signs with its key unless told otherwise.
  async function setUp(t, { owner = keyOf(), url, signing } = {}) {
    await accepted(bank, pay(bank, owner, inj(10)));
    const mayfly = home();
    t.after(mayfly.remove);
    const added = await mayfly.run(["account", "add", "a", ...place(url), ...(signing ? ["--owner", owner.hex, ...signing] : ["--key-file", "-"])], owner.secret);
    assert.equal(added.status, 0, added.stderr);
    const list = async () => (await mayfly.json("list")).sessions;
    const exported = async (session) => keyOf(await mayfly.text("export", session.id, "--format", "raw"));
    // byCLI signs as the owner with injectived's own commands.
    const byCLI = async (...args) => {
      if (!owner.imported) chain.cli("keys", "unsafe-import-eth-key", owner.address, owner.secret.slice(2), "--keyring-backend", "test");
      owner.imported = true;
      const flags = ["--from", owner.address, "--keyring-backend", "test", "--node", chain.rpc, "--chain-id", chainId, "--gas", "400000", "--gas-prices", "160000000inj"];
      const result = await chain.landed(JSON.parse(chain.cli("tx", ...args, ...flags, "--yes", "--output", "json")).txhash);
      assert.equal(result.code, 0, result.log);
    };
    return { owner, mayfly, list, exported, byCLI };
  }

  test("the node listens on loopback alone", () => {
    const sockets = execFileSync("ss", ["-Hltunp"], { encoding: "utf8" }).split("\n").filter((line) => line.includes(`pid=${chain.pid},`));
    assert.equal(sockets.length, 4);
    for (const line of sockets) assert.match(line.split(/\s+/)[4], /^127\.0\.0\.1:/);
  });

  test("Mayfly's key spends to its cap through the SDK, and not past it or after a revocation", async (t) => {
    const { owner, mayfly, list, exported } = await setUp(t);
    const payee = keyOf();
    const granted = await mayfly.json("grant", "a", "--allow", "inj=1.5", "--allow", "peggy0xUSD=70", "--fee-allowance", "0.01", "--yes");
    const key = await exported(granted);
    const fees = { granter: owner.address };
    assert.equal(key.address, granted.key);
    assert.equal(records(owner).length, 2);
    assert.equal(await mayfly.text("exec", granted.id, "--", "sh", "-c", "echo $INJECTIVE_GRANTER_PUBLIC_ADDRESS"), owner.address);

    await accepted(key, exec(key, pay(owner, payee, inj(1))), fees);
    await refused(/more than spend limit/, key, exec(key, pay(owner, payee, inj(0.6))), fees);
    const over = await mayfly.run(["spend", granted.id, "0.6", "inj", "--to", payee.hex, "--yes"]);
    assert.equal(over.status, 1);
    assert.match(over.stderr, /the chain refuses it: requested amount is more than spend limit: insufficient funds\n/);
    await mayfly.text("spend", granted.id, "0.25", "inj", "--to", payee.hex, "--yes");
    const extended = await mayfly.json("extend", granted.id, "--ttl", "2d", "--yes");
    assert.ok(extended.expires_at > granted.expires_at);
    assert.deepEqual((await list())[0].allowances, [{ asset: "inj", limit: "1.5", used: "1.25" }, { asset: "peggy0xUSD", limit: "70", used: "0" }]);
    await accepted(key, exec(key, pay(owner, payee, inj(0.25))), fees);
    await refused(/more than spend limit/, key, exec(key, pay(owner, payee, "1")), fees);
    assert.equal(await balance(payee), inj(1.5));

    const next = await exported(await mayfly.json("rotate", granted.id, "--yes"));
    await refused(noAllowance, key, exec(key, pay(owner, payee, "1")), fees);
    await accepted(next, exec(next, pay(owner, payee, inj(0.5))), fees);
    const leaked = join(mayfly.dir, "leaked.env");
    writeFileSync(leaked, await mayfly.text("export", next.address));
    await mayfly.text("revoke", "--key-file", leaked, "--yes");
    await accepted(bank, pay(bank, next, inj(1)));
    await refused(/authorization not found/, next, exec(next, pay(owner, payee, "1")));
    assert.deepEqual(records(owner), []);
    await mayfly.text("sweep", next.address, "--yes");
    assert.equal(await balance(next), "0");
  });

  test("the CLI's capped key shows what remains, and Mayfly spends it to nothing", async (t) => {
    const { owner, mayfly, list, byCLI } = await setUp(t);
    const [key, payee] = [keyOf(), keyOf()];
    await byCLI("authz", "grant", key.address, "send", "--spend-limit", `${inj(2)}inj`);
    await accepted(bank, pay(bank, key, inj(1)));
    await accepted(key, exec(key, pay(owner, payee, inj(0.5))));
    const [row] = await list();
    assert.deepEqual([row.key, row.expires_at, row.allowances], [key.address, null, [{ asset: "inj", limit: "1.5", used: null }]]);
    assert.match(await mayfly.text("list"), /1\.5 inj left/);
    assert.equal((await mayfly.run(["import", "--key-file", "-"], key.secret)).status, 0);
    await mayfly.text("spend", row.id, "1.5", "inj", "--to", payee.address, "--yes");
    assert.equal(await balance(payee), inj(2));
    assert.deepEqual(await list(), []);
    assert.match((await mayfly.run(["spend", row.id, "0.1", "inj", "--to", payee.address, "--yes"])).stderr, /authorization not found/);
  });

  test("the SDK revokes Mayfly's key, and every named permission is one that the chain has", async (t) => {
    const { owner, mayfly, list } = await setUp(t);
    const key = { address: (await mayfly.json("grant", "a", "--permission", "vote", "--yes")).key };
    await accepted(owner, records(owner).map((r) => revoke(owner, key, r.authorization.value?.msg ?? r.authorization.msg)));
    assert.equal((await mayfly.json("show", key.address)).state, "revoked");
    const all = `trade grant-keys act-as-owner grant-fee-allowances revoke-keys revoke-fee-allowances send-coins send-coins-to-many send-over-ibc
      send-to-ethereum deposit-to-any-subaccount send-from-subaccounts move-margin call-contracts create-contracts migrate-contracts redirect-staking-rewards
      place-binary-options-orders cancel-binary-options-orders withdraw-to-wallet move-between-subaccounts stake unstake move-stake cancel-unstaking claim-staking-rewards`;
    const wide = await mayfly.json("grant", "a", "--permission", all, "--yes");
    assert.deepEqual([wide.root, wide.permissions.length], [true, 30]);
    await mayfly.text("revoke", wide.id, "--yes");
    assert.deepEqual([await list(), records(owner)], [[], []]);
    assert.match((await mayfly.run(["grant", "a", "--permission", "/cosmos.bank.v1beta1.MsgNone", "--yes"])).stderr, /doesn't exist/);
  });

  test("a typed record is revoked by its message's type, and one of unknown type stays on show", async (t) => {
    let disguise = false;
    const { url } = await relay(t, chain.url, { reply: (text) => (disguise ? text.replace("staking.v1beta1.StakeAuthorization", "future.v9.Authorization") : text) });
    const { owner, mayfly, list, byCLI } = await setUp(t, { url });
    const key = keyOf();
    const validator = (await chain.rest("/cosmos/staking/v1beta1/validators")).validators[0].operator_address;
    await byCLI("authz", "grant", key.address, "delegate", "--allowed-validators", validator);
    await byCLI("authz", "grant", key.address, "send", "--spend-limit", "5inj", "--allow-list", bank.address);
    await byCLI("wasm", "grant", "contract", key.address, "execution", bank.address, "--allow-all-messages", "--max-calls", "5", "--no-token-transfer", "--expiration", `${soon()}`);
    await byCLI("feegrant", "grant", owner.address, key.address, "--spend-limit", "1000inj", "--period", "3600", "--period-limit", "10inj", "--allowed-messages", EXEC);
    const [row] = await list();
    assert.deepEqual(names(row), ["call-contracts", "send-coins", "pay-fees", "stake"]);
    assert.match((await mayfly.run(["rotate", row.id, "--yes"])).stderr, /cannot repeat/);

    disguise = true;
    assert.equal((await mayfly.run(["revoke", row.id, "--yes"])).status, 3);
    const [left] = await list();
    assert.deepEqual([left.state, names(left), records(owner).length], ["active", ["/cosmos.future.v9.Authorization"], 1]);
    disguise = false;
    await mayfly.text("revoke", row.id, "--yes");
    assert.deepEqual(records(owner), []);
  });

  test("a record that expires on the way to the block does not sink the rest", async (t) => {
    let expiry;
    const { url, sent } = await relay(t, chain.url, { broadcast: () => sleep(Math.max(expiry * 1000 + 1500 - Date.now(), 0)) });
    const { owner, mayfly } = await setUp(t, { url });
    expiry = soon(12);
    await accepted(owner, [grant(owner, keyOf(), VOTE, expiry), grant(owner, keyOf(), VOTE), grant(owner, keyOf(), SEND)]);
    assert.equal((await mayfly.json("revoke", "--all", "--yes")).dead.length, 3);
    assert.deepEqual(await Promise.all([...sent].map(async (hash) => (await chain.landed(hash)).code)), [2, 0]);
    assert.deepEqual(records(owner), []);
  });

  test("keys that appoint go first and alone, and whom they appoint meanwhile goes too", async (t) => {
    const [appointer, deputy, heir, second, plain] = Array.from({ length: 5 }, () => keyOf());
    let owner;
    const { url, sent } = await relay(t, chain.url, {
      async broadcast() {
        if (sent.size > 1) return;
        await accepted(appointer, exec(appointer, grant(owner, heir, SEND, soon(86400))));
        // To execute as the owner is to do anything, granting included.
        await accepted(deputy, exec(deputy, exec(owner, grant(owner, second, VOTE))));
      },
    });
    const account = await setUp(t, { url });
    owner = account.owner;
    await accepted(bank, [pay(bank, appointer, inj(1)), pay(bank, deputy, inj(1))]);
    await accepted(owner, [grant(owner, plain, VOTE), grant(owner, appointer, GRANT), grant(owner, appointer, VOTE), grant(owner, deputy, EXEC)]);
    assert.deepEqual((await account.list()).filter((s) => s.root).map((s) => s.key).sort(), [appointer.address, deputy.address].sort());
    assert.equal((await account.mayfly.json("revoke", "--all", "--yes")).dead.length, 5);
    const { tx } = await chain.rest(`/cosmos/tx/v1beta1/txs/${[...sent][0]}`);
    assert.deepEqual(tx.body.messages.map((m) => m.msg_type_url).sort(), [EXEC, GRANT]);
    assert.deepEqual(records(owner), []);
  });

  test("a fee allowance outlives the last grant, and both versions of a message go together", async (t) => {
    const { owner, mayfly, list, byCLI } = await setUp(t);
    const key = keyOf();
    await accepted(owner, [grant(owner, key, orders("v1beta1")), grant(owner, key, orders("v2"))]);
    await byCLI("feegrant", "grant", owner.address, key.address, "--spend-limit", `${inj(1)}inj`);
    assert.deepEqual(names((await list())[0]), ["place-and-cancel-any-orders", "pay-fees"]);
    await mayfly.text("revoke", key.address, "--permission", orders("v2"), "--yes");
    assert.deepEqual([(await list()).map((s) => [s.state, s.cap]), records(owner).length], [[["active", "fees only"]], 1]);
    const before = await balance(owner);
    await chain.send(key, pay(key, key, "1"), { granter: owner.address });
    assert.ok(BigInt(await balance(owner)) < BigInt(before));
    await mayfly.text("grant", "a", "--key", key.hex, "--fee-allowance", "0.5", "--yes");
    await mayfly.text("revoke", key.address, "--yes");
    await refused(noAllowance, key, pay(key, key, "1"), { granter: owner.address });
    assert.deepEqual(records(owner), []);
  });

  test("an empty list counts only from the right chain, and from a node that is up to date", async (t) => {
    const mayfly = home();
    t.after(mayfly.remove);
    const { url } = await relay(t, chain.url, { reply: (text) => text.replaceAll(/"time":"\d{4}/g, '"time":"2020') });
    for (const [name, where, status, why] of [["right", place(), 0, /No live/], ["wrong", place(chain.url, "injective-9"), 3, /serves the chain injective-777/], ["stale", place(url), 3, /newest block is .* old/]]) {
      await mayfly.text("account", "add", name, ...where, "--network", name, "--owner", keyOf().hex);
      const listed = await mayfly.run(["list", "--account", name]);
      assert.equal(listed.status, status, name);
      assert.match(listed.stderr, why);
    }
  });

  test("a grant that is held up is cancelled, and the node then refuses it", async (t) => {
    let held;
    const { url } = await relay(t, chain.url, { broadcast: (request) => (held ??= request).tx_bytes === request.tx_bytes && "lose" });
    const { owner, mayfly, list } = await setUp(t, { url });
    assert.equal((await mayfly.run(["grant", "a", "--allow", "inj=1", "--yes"])).status, 3);
    assert.equal((await list())[0].state, "pending");
    await mayfly.text("revoke", "--all", "--yes");
    assert.match((await chain.rest("/cosmos/tx/v1beta1/txs", held)).message, /sequence mismatch/);
    assert.deepEqual([await list(), records(owner)], [[], []]);
  });

  test("an extension that is held up does not refill a cap that was used up meanwhile", async (t) => {
    let holding = false;
    let held;
    const broadcast = (request) => {
      if (!holding) return undefined;
      held = request;
      return "lose";
    };
    const { url } = await relay(t, chain.url, { broadcast });
    const { owner, mayfly, exported } = await setUp(t, { url });
    const granted = await mayfly.json("grant", "a", "--allow", "inj=1", "--fund", "0.1", "--yes");
    const key = await exported(granted);
    holding = true;
    assert.equal((await mayfly.run(["extend", granted.id, "--ttl", "2d", "--yes"])).status, 3);
    await accepted(key, exec(key, pay(owner, keyOf(), inj(1))));
    const late = await chain.rest("/cosmos/tx/v1beta1/txs", held);
    assert.match((await chain.landed(late.tx_response.txhash)).log, /authorization not found/);
    assert.deepEqual(records(owner), []);
  });

  test("two grants at once both land, and so does a revocation that could not be simulated", async (t) => {
    let blind = false;
    const { url } = await relay(t, chain.url, { reply: (text) => (blind && /^{"(gas_info|balance|minimum_gas_price)"/.test(text) ? "{}" : text) });
    const { owner, mayfly } = await setUp(t, { url });
    await Promise.all(["trade", "vote"].map((permission) => mayfly.text("grant", "a", "--permission", permission, "--fee-allowance", "1", "--yes")));
    blind = true;
    assert.equal((await mayfly.json("revoke", "--all", "--yes")).dead.length, 2);
    assert.deepEqual(records(owner), []);
  });

  test("2,000 grantees are listed and revoked", async (t) => {
    const { url, sent } = await relay(t, chain.url);
    const { owner, mayfly, list } = await setUp(t, { url });
    const keys = Array.from({ length: 2000 }, (_, i) => ({ address: sdk.getInjectiveAddress("0xa" + i.toString(16).padStart(39, "0")) }));
    for (let at = 0; at < keys.length; at += 200) await accepted(owner, keys.slice(at, at + 200).map((key) => grant(owner, key, SEND)), { gas: 9_900_000 });
    let began = Date.now();
    assert.equal((await list()).filter((s) => s.root && s.state === "active").length, 2000);
    t.diagnostic(`listed in ${Date.now() - began} ms`);
    began = Date.now();
    assert.equal((await mayfly.json("revoke", "--all", "--yes")).dead.length, 2000);
    t.diagnostic(`revoked in ${Date.now() - began} ms and ${sent.size} transactions`);
    assert.equal(sent.size, 8);
    assert.deepEqual(records(owner), []);
  });

  for (const [ownerUses, payerUses] of [["key", "key"], ["wallet", "keystore"], ["key", "wallet"]]) {
    test(`a fee payer revokes for an owner with no INJ, while its own sequence moves: the owner's ${ownerUses} and the payer's ${payerUses}`, async (t) => {
      const [owner, payer] = [keyOf(), keyOf()];
      const { url, sent } = await relay(t, chain.url, { broadcast: () => accepted(payer, pay(payer, payer, "1")) });
      const { mayfly } = await setUp(t, { owner, url, signing: ownerUses === "wallet" && (await walletOf(t, owner)) });
      const payerSigning = { key: () => undefined, keystore: () => keystoreOf(mayfly, payer), wallet: () => walletOf(t, payer) };
      await addPayer(mayfly, payer, await payerSigning[payerUses]());
      const key = keyOf();
      await lastly(owner, grant(owner, key, SEND), grant(owner, key, VOTE));

      const unpaid = await mayfly.run(["revoke", key.address, "--yes"]);
      assert.notEqual(unpaid.status, 0);
      assert.match((unpaid.stdout + unpaid.stderr).replace(/\s+/g, " "), /has 0 inj.*--fee-payer ACCOUNT/);
      const report = await mayfly.json("revoke", key.address, "--fee-payer", "payer", "--yes");
      assert.deepEqual([report.dead.length, sent.size, await balance(owner)], [1, 1, "0"]);
      assert.deepEqual([records(owner), records(payer)], [[], []]);
    });
  }

  test("a fee payer revokes for an owner with no INJ who signs in the browser", async (t) => {
    const { owner, mayfly } = await setUp(t, { signing: ["--browser"] });
    await addPayer(mayfly, keyOf());
    await lastly(owner, grant(owner, keyOf(), orders("v1beta1")));
    const wallet = metamask(owner.secret);
    wallet.chains.set("0xaa36a7", undefined);
    succeeds(await signed(t, mayfly, await profile(t, wallet), wallet, ["revoke", "--all", "--fee-payer", "payer", "--yes", "--json"]));
    assert.deepEqual([records(owner), wallet.prompts], [[], ["eth_signTypedData_v4"]]);
  });

  test("1,200 root keys end in one transaction", async (t) => {
    const { url, sent } = await relay(t, chain.url);
    const { owner, mayfly } = await setUp(t, { url });
    const power = field(1, field(1, "/cosmos.authz.v1beta1.GenericAuthorization"), field(2, field(1, GRANT)));
    const forever = (key) => encoded(GRANT, field(1, owner.address), field(2, key.address), field(3, power));
    for (let round = 0; round < 6; round++) await accepted(owner, fresh(200).map(forever), { gas: 9_900_000 });
    assert.equal((await mayfly.json("revoke", "--all", "--yes")).dead.length, 1200);
    assert.deepEqual([sent.size, records(owner)], [1, []]);
  });

  test("records too large for one block's gas are revoked in several", async (t) => {
    const { url, sent } = await relay(t, chain.url);
    const { owner, mayfly } = await setUp(t, { url });
    const authorization = field(1, field(1, "/cosmos.bank.v1beta1.SendAuthorization"), field(2, field(1, field(1, "inj"), field(2, "1")), field(2, "x".repeat(220_000))));
    for (const key of fresh(16)) {
      await accepted(owner, encoded(GRANT, field(1, owner.address), field(2, key.address), field(3, authorization)), { gas: 9_900_000 });
    }
    assert.equal((await mayfly.json("revoke", "--all", "--yes")).dead.length, 16);
    assert.deepEqual(await Promise.all([...sent].map(async (hash) => (await chain.landed(hash)).code)), [0, 0]);
    assert.deepEqual(records(owner), []);
  });

  test("a wallet's batches fit a Trezor, are split if it fails, and go on after a decline", async (t) => {
    const owner = keyOf();
    const sizes = [];
    const refuse = (data) => {
      sizes.push(data.length);
      if (sizes.length === 1) return { code: 4001, message: "User rejected the request." };
      return data.length > 10_000 ? { code: -32603, message: "memory allocation failed" } : undefined;
    };
    const { mayfly } = await setUp(t, { owner, signing: await walletOf(t, owner, refuse) });
    await accepted(owner, fresh(140).map((key) => grant(owner, key, orders("v1beta1"))), { gas: 9_900_000 });
    const run = await mayfly.run(["revoke", "--all", "--yes", "--json"]);
    const { dead, alive } = JSON.parse(run.stdout);
    assert.equal(run.status, 3);
    assert.ok(Math.max(...sizes) < 20_000 && sizes[1] > 10_000, String(sizes));
    assert.ok(dead.length > 0);
    assert.deepEqual([alive.length, dead.length + alive.length], [records(owner).length, 140]);
    assert.match(alive[0].reason, /declined in the wallet/);
  });

  test("a redirection of rewards and an unbonding are reported, and the address is reset", async (t) => {
    const owner = keyOf();
    const { mayfly } = await setUp(t, { owner, signing: await walletOf(t, owner) });
    await addPayer(mayfly, keyOf());
    const key = keyOf();
    const validatorAddress = (await chain.rest("/cosmos/staking/v1beta1/validators")).validators[0].operator_address;
    const stake = { injectiveAddress: owner.address, validatorAddress, amount: { denom: "inj", amount: inj(2) } };
    const redirect = encoded("/cosmos.distribution.v1beta1.MsgSetWithdrawAddress", field(1, owner.address), field(2, key.address));
    await accepted(owner, [sdk.MsgDelegate.fromJSON(stake), sdk.MsgUndelegate.fromJSON(stake), redirect, grant(owner, key, VOTE)], { gas: 1_000_000 });

    const report = (await mayfly.text("revoke", key.address, "--yes")).replace(/\s+/g, " ");
    assert.ok(report.includes(`reward withdrawal address is ${key.address}`), report);
    assert.match(report, /2 inj of your stake is unbonding from 1 validator/);
    assert.match((await mayfly.run(["doctor"])).stdout.replace(/\s+/g, " "), /account reset-rewards a/);

    await lastly(owner);
    assert.match((await mayfly.run(["account", "reset-rewards", "a", "--yes"])).stderr.replace(/\s+/g, " "), /--fee-payer ACCOUNT/);
    await mayfly.text("account", "reset-rewards", "a", "--fee-payer", "payer", "--yes");
    assert.equal((await chain.rest(`/cosmos/distribution/v1beta1/delegators/${owner.address}/withdraw_address`)).withdraw_address, owner.address);
  });

  test("a wallet's JSON-RPC signs typed data, on either network that the chain accepts", async (t) => {
    const owner = keyOf();
    let chainOfWallet = "0x59f";
    const { url, stop } = await rpcRelay(chain.url, (body) => {
      const { id, method, params } = JSON.parse(body);
      const answers = {
        eth_accounts: () => [owner.hex],
        eth_chainId: () => chainOfWallet,
        eth_signTypedData_v4() {
          const data = JSON.parse(params[1]);
          return data.domain.chainId === chainOfWallet ? signTypedData({ privateKey: Buffer.from(owner.secret.slice(2), "hex"), data, version: "V4" }) : null;
        },
      };
      return { jsonrpc: "2.0", id, result: answers[method]() };
    });
    t.after(stop);
    const { mayfly } = await setUp(t, { owner, signing: ["--signer", url] });
    await mayfly.text("doctor");
    await mayfly.text("grant", "a", "--allow", "inj=1", "--yes");
    assert.equal(records(owner).length, 1);
    chainOfWallet = "0x1";
    assert.match((await mayfly.run(["grant", "a", "--allow", "inj=2", "--yes"])).stderr, /wallet is on chain id 1, but Sepolia/);
    chainOfWallet = "0xaa36a7";
    await mayfly.text("revoke", "--all", "--yes");
    assert.deepEqual(records(owner), []);
  });

  test("MetaMask signs typed data through the browser page", async (t) => {
    const { owner, mayfly, exported } = await setUp(t, { signing: ["--browser"] });
    const wallet = metamask(owner.secret);
    wallet.chains.set("0xaa36a7", undefined);
    const context = await profile(t, wallet);
    let shown;
    wallet.approve = async () => void (shown = await context.pages().at(-1).innerText("body"));
    const sign = async (...args) => succeeds(await signed(t, mayfly, context, wallet, [...args, "--yes", "--json"]));
    const granted = await sign("grant", "a", "--allow", "inj=1", "--permission", "spot", "--fee-allowance", "0.01", "--fund", "0.1");
    assert.match(shown, /send-coins: up to 1 inj[^]*nothing is sent or paid there[^]*Uncapped trading/);
    assert.equal(wallet.chainId, "0xaa36a7");
    await sign("extend", granted.id, "--ttl", "1d");
    const key = await exported(granted);
    await accepted(key, exec(key, pay(owner, bank, inj(0.5))));
    await sign("revoke", granted.id);
    await refused(/authorization not found/, key, exec(key, pay(owner, bank, "1")));
    assert.deepEqual([records(owner), wallet.prompts], [[], Array(3).fill("eth_signTypedData_v4")]);
  });
});
