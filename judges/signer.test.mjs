// anvil's unlocked accounts stand for a wallet that keeps the owner's key.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as sdk from "@filoz/synapse-core/session-key";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { accountArgs, anvil, owner, relay } from "./anvil.mjs";
import { home, sandbox } from "./harness.mjs";

// start puts a relay before the wallet, which declines while wallet.declining is set.
async function start(t, walletChain) {
  const chain = await anvil();
  t.after(chain.stop);
  const behind = walletChain ? await anvil(walletChain) : chain;
  t.after(behind.stop);
  const wallet = { asked: 0, declining: false };
  const { url, stop } = await relay(behind.url, (body) => {
    const { id, method } = JSON.parse(body);
    if (method !== "eth_sendTransaction") return;
    wallet.asked++;
    if (wallet.declining) return { jsonrpc: "2.0", id, error: { code: 4001, message: "User rejected the request." } };
  });
  t.after(stop);
  const mayfly = home();
  t.after(mayfly.remove);
  const add = (address) => mayfly.run(accountArgs(chain.url, "--owner", address, "--signer", url));
  const works = async (key) =>
    !(await sdk.isExpired(chain.client, { address: owner.address, sessionKeyAddress: key.key, permission: sdk.AddPiecesPermission }));
  return { mayfly, wallet, add, works };
}

test("a wallet grants, extends and revokes, asked once for each", async (t) => {
  const { mayfly, wallet, add, works } = await start(t);
  assert.equal((await add(owner.address)).status, 0);
  const keys = [await mayfly.json("grant", "fil", "--yes"), await mayfly.json("grant", "fil", "--fund", "0.1", "--yes")];
  await mayfly.text("extend", keys[0].id, "--ttl", "1d", "--yes");
  assert.deepEqual(await Promise.all(keys.map(works)), [true, true]);
  await mayfly.text("revoke", "--all", "--yes");
  assert.deepEqual(await Promise.all(keys.map(works)), [false, false]);
  assert.equal(wallet.asked, 5);
});

test("a refusal is a plain message, and no key is called revoked", async (t) => {
  const { mayfly, wallet, add, works } = await start(t);
  await add(owner.address);
  const key = await mayfly.json("grant", "fil", "--yes");
  wallet.declining = true;
  const grant = await mayfly.run(["grant", "fil", "--yes"]);
  assert.equal(grant.status, 1);
  assert.match(grant.stderr, /declined in the wallet/);
  const revoke = await mayfly.run(["revoke", key.id, "--yes"]);
  assert.equal(revoke.status, 3);
  assert.match(revoke.stdout + revoke.stderr, /declined in the wallet/);
  assert.deepEqual((await mayfly.json("list")).sessions.map((s) => [s.key, s.state]), [[key.key, "active"]]);
  assert.ok(await works(key));
  assert.equal(wallet.asked, 3);
});

test("the wallet must have the owner, and be on the account's chain", async (t) => {
  const { mayfly, wallet, add } = await start(t, 1);
  const stranger = await add(privateKeyToAccount(generatePrivateKey()).address);
  assert.notEqual(stranger.status, 0);
  assert.match(stranger.stderr, /does not offer/);
  await add(owner.address);
  assert.match((await mayfly.run(["grant", "fil", "--yes"])).stderr, /wallet is on chain id 1,/);
  assert.equal(wallet.asked, 0);
});

test("a wallet signs typed data for a Clearnode and text for a Nitronode", async (t) => {
  const wallet = await anvil();
  t.after(wallet.stop);
  const { mayfly, services } = await sandbox(t);
  for (const [protocol, ...terms] of [["clearnode"], ["nitronode", "--permission", "usdc"]]) {
    const name = `outside-${protocol}`;
    await mayfly.text("account", "add", name, "--protocol", protocol, "--url", services[protocol].url, "--owner", owner.address, "--signer", wallet.url);
    assert.equal((await mayfly.json("grant", name, ...terms, "--yes")).state, "active");
  }
});
