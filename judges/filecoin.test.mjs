// @filoz/synapse-core judges Mayfly, on anvil and on the sandbox's own chain.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { parseEnv } from "node:util";
import { devnet } from "@filoz/synapse-core/chains";
import * as sdk from "@filoz/synapse-core/session-key";
import { createWalletClient, http, keccak256, maxUint256, parseEther, toHex } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { accountArgs, anvil, owner, ownerKey } from "./anvil.mjs";
import { committed, compile, contracts } from "./contracts.mjs";
import { home, sandbox } from "./harness.mjs";

const upload = [sdk.CreateDataSetPermission, sdk.AddPiecesPermission];
const custom = keccak256(toHex("a permission of some other app"));
const everything = [...sdk.DefaultFwssPermissions, custom];

async function start(t) {
  const chain = await anvil();
  t.after(chain.stop);
  const mayfly = home();
  t.after(mayfly.remove);
  const added = await mayfly.run(accountArgs(chain.url, "--key-file", "-"), ownerKey);
  assert.equal(added.status, 0, added.stderr);
  return { ...chain, mayfly };
}

// accepted returns the permissions that the SDK finds a key to have.
async function accepted(chain, privateKey, root = owner.address) {
  const key = sdk.fromSecp256k1({ privateKey, root, chain });
  await key.syncExpirations(everything);
  return everything.filter((permission) => key.hasPermission(permission));
}

async function login(client, options = {}) {
  const secret = generatePrivateKey();
  const { address } = privateKeyToAccount(secret);
  await sdk.loginSync(client, { address, ...options });
  return { secret, address };
}

const rowOf = async (mayfly, key) => (await mayfly.json("list", "--all")).sessions.find((s) => s.key === key);

test("the committed bytecode is what the sources compile to", async () => {
  for (const name of contracts) assert.equal((await compile(name)).code, committed(name));
});

test("the SDK accepts an exported key until it is revoked", async (t) => {
  const { mayfly, chain, client } = await start(t);
  const key = await mayfly.json("grant", "fil", "--yes");
  const env = parseEnv(await mayfly.text("export", key.id, "--format", "env"));
  const held = () => accepted(chain, env.SESSION_KEY, env.WALLET_ADDRESS);
  assert.deepEqual(await held(), upload);

  const extended = await mayfly.json("extend", key.id, "--ttl", "2d", "--yes");
  const expiry = await sdk.authorizationExpiry(client, { address: owner.address, sessionKeyAddress: key.key, permission: upload[0] });
  assert.equal(Date.parse(extended.expires_at), Number(expiry) * 1000);
  assert.ok(Date.parse(extended.expires_at) > Date.parse(key.expires_at));

  await mayfly.text("revoke", key.id, "--permission", "CreateDataSet", "--yes");
  assert.deepEqual(await held(), [sdk.AddPiecesPermission]);
  await mayfly.text("revoke", key.id, "--yes");
  assert.deepEqual(await held(), []);
});

test("Mayfly lists, rotates and revokes what the SDK granted", async (t) => {
  const { mayfly, chain, client } = await start(t);
  const usual = await login(client);
  const odd = await login(client, { permissions: [custom], expiresAt: maxUint256, origin: "evil\x1b[2J\u202eapp" });
  const lapsed = await login(client, { expiresAt: 1000n });
  const gone = await login(client);
  await sdk.revokeSync(client, { address: gone.address });

  const row = await rowOf(mayfly, usual.address);
  assert.deepEqual([row.state, row.label, row.local], ["active", "synapse", false]);
  assert.deepEqual(row.permissions.map((p) => p.name), ["CreateDataSet", "AddPieces", "SchedulePieceRemovals", "DeleteDataSet"]);
  const endless = await rowOf(mayfly, odd.address);
  assert.deepEqual([endless.state, endless.label, endless.expires_at], ["active", "evilapp", null]);
  assert.equal((await rowOf(mayfly, lapsed.address)).state, "expired");
  assert.equal((await rowOf(mayfly, gone.address)).state, "revoked");

  const next = await mayfly.json("rotate", usual.address, "--yes");
  const secret = await mayfly.text("export", next.id, "--format", "raw");
  assert.deepEqual(await accepted(chain, secret), sdk.DefaultFwssPermissions);
  assert.deepEqual(await accepted(chain, usual.secret), []);

  assert.deepEqual(await accepted(chain, odd.secret), [custom]);
  await mayfly.text("revoke", "--all", "--yes");
  for (const key of [secret, odd.secret]) assert.deepEqual(await accepted(chain, key), []);
});

test("twenty revokes go into one block", async (t) => {
  const { mayfly, chain, client } = await start(t);
  const keys = [];
  while (keys.length < 20) keys.push(await login(client));
  await client.setAutomine(false);
  let ended;
  const revoking = mayfly.run(["revoke", "--all", "--yes"]).then((result) => (ended = result));
  while (Number((await client.getTxpoolStatus()).pending) < keys.length) {
    assert.equal(ended, undefined);
    await sleep(50);
  }
  await client.mine({ blocks: 1 });
  assert.equal((await revoking).status, 0, ended.stderr);
  for (const { secret } of keys) assert.deepEqual(await accepted(chain, secret), []);
});

test("a funded key is swept", async (t) => {
  const { mayfly, client } = await start(t);
  const key = await mayfly.json("grant", "fil", "--fund", "0.5", "--yes");
  assert.equal(await client.getBalance({ address: key.key }), parseEther("0.5"));
  const before = await client.getBalance(owner);
  await mayfly.text("sweep", key.id, "--yes");
  assert.equal(await client.getBalance({ address: key.key }), 0n);
  assert.ok((await client.getBalance(owner)) - before > parseEther("0.499"));
});

test("a reorg loses no key", async (t) => {
  const { mayfly, client } = await start(t);
  const fork = await client.snapshot();
  const dropped = await login(client);
  await client.mine({ blocks: 50 });
  assert.equal((await rowOf(mayfly, dropped.address)).state, "active");
  await client.revert({ id: fork });
  const added = await login(client);
  await client.mine({ blocks: 60 });
  assert.deepEqual((await mayfly.json("list")).sessions.map((s) => s.key), [added.address]);
});

test("the SDK works against the sandbox", async (t) => {
  const { mayfly, services } = await sandbox(t);
  const { url, registry, owner_key } = services.filecoin;
  const sessionKeyRegistry = { ...devnet.contracts.sessionKeyRegistry, address: registry };
  const chain = { ...devnet, rpcUrls: { default: { http: [url] } }, contracts: { ...devnet.contracts, sessionKeyRegistry } };
  const account = privateKeyToAccount(owner_key);
  const key = await login(createWalletClient({ account, chain, transport: http(), pollingInterval: 50 }));
  assert.deepEqual(await accepted(chain, key.secret, account.address), sdk.DefaultFwssPermissions);
  await mayfly.text("revoke", key.address, "--yes");
  assert.deepEqual(await accepted(chain, key.secret, account.address), []);
});
