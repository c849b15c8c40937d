// Sui's own SDK judges Mayfly on Dubhe and MemWal. The chain between them is the sandbox's stand-in.
import assert from "node:assert/strict";
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { bcs } from "@mysten/sui/bcs";
import { Ed25519Keypair } from "@mysten/sui/keypairs/ed25519";
import { Secp256k1Keypair } from "@mysten/sui/keypairs/secp256k1";
import { Secp256r1Keypair } from "@mysten/sui/keypairs/secp256r1";
import { Transaction, TransactionDataBuilder } from "@mysten/sui/transactions";
import { deriveDynamicFieldID, fromBase64, fromHex, toHex } from "@mysten/sui/utils";
import { verifyTransactionSignature } from "@mysten/sui/verify";
import { home, sandbox } from "./harness.mjs";
import { chain, dubhe, pay, ran } from "./sui.mjs";

const stateOf = async (mayfly, key) => (await mayfly.json("list", "--all")).sessions.find((s) => s.key === key)?.state;

function refusedByDubhe(status) {
  assert.equal(status.error?.MoveAbort.location.functionName, "no_permission");
}

async function memwalAccount({ url, registry, owner }) {
  const sui = chain(url);
  const table = (await sui.object(registry)).json.accounts.id;
  const entry = await sui.object(deriveDynamicFieldID(table, "address", bcs.Address.serialize(owner).toBytes()));
  return sui.object(entry.json.value);
}

// whoami returns the relayer's HTTP status for a request that the SDK's key signed.
async function whoami(relayer, accountId, key) {
  const [timestamp, nonce, path] = [String(Math.floor(Date.now() / 1000)), randomUUID(), "/api/whoami"];
  const message = [timestamp, "GET", path, createHash("sha256").digest("hex"), nonce, accountId].join(".");
  const headers = {
    "x-public-key": toHex(key.getPublicKey().toRawBytes()),
    "x-signature": toHex(await key.sign(new TextEncoder().encode(message))),
    "x-timestamp": timestamp,
    "x-nonce": nonce,
    "x-account-id": accountId,
  };
  return (await fetch(relayer + path, { headers })).status;
}

test("the SDK plays with a Dubhe key that Mayfly exported, until it is revoked", async (t) => {
  const { mayfly, services } = await sandbox(t);
  const { sui, play } = await dubhe(services);
  const session = await mayfly.json("grant", "dubhe", "--fund", "1", "--yes");
  const key = Ed25519Keypair.fromSecretKey(await mayfly.text("export", session.id, "--format", "raw"));
  assert.equal(key.toSuiAddress(), session.key);
  assert.equal(await sui.balance(session.key), 1_000_000_000n);
  ran(await play(key));
  assert.equal((await mayfly.json("show", session.id)).allowances[0].used, "1");

  await mayfly.text("revoke", session.id, "--yes");
  refusedByDubhe(await play(key));
  await mayfly.text("sweep", session.id, "--yes");
  assert.equal(await sui.balance(session.key), 0n);
});

test("the SDK signs with a MemWal key that Mayfly exported, until it is revoked", async (t) => {
  const { mayfly, services } = await sandbox(t);
  const session = await mayfly.json("grant", "memwal", "--label", "café", "--yes");
  const key = Ed25519Keypair.fromSecretKey(fromHex(await mayfly.text("export", session.id, "--format", "raw")));
  const account = await memwalAccount(services.memwal);
  assert.deepEqual(
    account.json.delegate_keys.map((k) => [toHex(fromBase64(k.public_key)), k.sui_address, k.label]),
    [[session.key, key.toSuiAddress(), "café"]],
  );
  assert.equal(await whoami(services.memwal.relayer, account.objectId, key), 200);
  await mayfly.text("revoke", session.id, "--yes");
  assert.equal(await whoami(services.memwal.relayer, account.objectId, key), 401);
});

test("Mayfly lists and revokes what the SDK granted", async (t) => {
  const { mayfly, services } = await sandbox(t);
  const { sui, dapp, pkg, storage, play } = await dubhe(services);
  const owner = Ed25519Keypair.fromSecretKey(services.dubhe.owner_key);
  const [hub, registry] = await Promise.all([services.dubhe.hub, services.memwal.registry].map(sui.object));
  const account = (name) => `${services.memwal.package}::account::${name}`;
  const [player, agent] = [new Ed25519Keypair(), new Ed25519Keypair()];
  ran(
    await sui.send(owner, (tx, share) => {
      tx.moveCall({ target: `${pkg}::user_storage_init::init_user_storage`, arguments: [share(hub, false), share(dapp)] });
      tx.moveCall({ target: account("create_account"), arguments: [share(registry), tx.object.clock()] });
    }),
  );
  const [own, memories] = [await storage(), await memwalAccount(services.memwal)];
  const publicKey = agent.getPublicKey().toRawBytes();
  ran(
    await sui.send(owner, (tx, share) => {
      tx.moveCall({
        target: `${services.dubhe.framework}::dapp_system::activate_session`,
        typeArguments: [`0x${own.json.dapp_key}`],
        arguments: [share(hub, false), share(own), tx.pure.address(player.toSuiAddress()), tx.pure.u64(3_600_000), tx.object.clock()],
      });
      tx.moveCall({
        target: account("add_delegate_key"),
        arguments: [share(memories), share(registry, false), tx.pure.vector("u8", publicKey), tx.pure.string("agent"), tx.object.clock()],
      });
      pay(player.toSuiAddress())(tx);
    }),
  );
  ran(await play(player));
  assert.equal(await whoami(services.memwal.relayer, memories.objectId, agent), 200);
  const keys = [player.toSuiAddress(), toHex(publicKey)];
  for (const key of keys) assert.equal(await stateOf(mayfly, key), "active");

  await mayfly.text("revoke", "--all", "--yes");
  for (const key of keys) assert.equal(await stateOf(mayfly, key), "revoked");
  refusedByDubhe(await play(player));
  assert.equal(await whoami(services.memwal.relayer, memories.objectId, agent), 401);
});

// recorder keeps each transaction that passes through it.
async function recorder(t, url) {
  const sent = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const { variables } = JSON.parse(body);
    if (variables?.signatures) sent.push({ bytes: fromBase64(variables.tx), signatures: variables.signatures });
    response.end(await (await fetch(url, { method: "POST", body })).text());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, sent };
}

for (const Keypair of [Ed25519Keypair, Secp256k1Keypair, Secp256r1Keypair]) {
  const owner = new Keypair();
  test(`the SDK verifies and decodes the transactions of a ${owner.getKeyScheme()} owner`, async (t) => {
    const { services } = await sandbox(t);
    const address = owner.toSuiAddress();
    ran(await chain(services.dubhe.url).send(Ed25519Keypair.fromSecretKey(services.dubhe.owner_key), pay(address)));
    const { url, sent } = await recorder(t, services.dubhe.url);
    const mayfly = home();
    t.after(mayfly.remove);
    for (const [protocol, setting] of [["dubhe", "framework"], ["memwal", "registry"]]) {
      const flags = ["--protocol", protocol, "--url", url, `--${setting}`, services[protocol][setting], "--key-file", "-"];
      const added = await mayfly.run(["account", "add", protocol, ...flags], owner.getSecretKey());
      assert.equal(added.status, 0, added.stderr);
    }
    const session = await mayfly.json("grant", "dubhe", "--ttl", "90m", "--fund", "0.25", "--yes");
    await mayfly.text("grant", "memwal", "--yes");
    await mayfly.text("revoke", "--all", "--freeze", "--yes");

    const decoded = [];
    for (const { bytes, signatures } of sent) {
      await verifyTransactionSignature(bytes, signatures[0], { address });
      const tx = TransactionDataBuilder.fromBytes(bytes);
      assert.deepEqual(tx.build(), bytes);
      assert.equal(tx.sender, address);
      decoded.push(tx);
    }
    assert.deepEqual(
      decoded.map((tx) => tx.commands.map((c) => c.MoveCall?.function ?? c.$kind)),
      [
        ["init_user_storage"],
        ["activate_session", "SplitCoins", "TransferObjects"],
        ["create_account"],
        ["add_delegate_key"],
        ["deactivate_session", "remove_delegate_key", "deactivate_account"],
      ],
    );
    const [key, duration, fund] = decoded[1].inputs.filter((input) => input.Pure).map((input) => fromBase64(input.Pure.bytes));
    assert.deepEqual([bcs.Address.parse(key), bcs.U64.parse(duration), bcs.U64.parse(fund)], [session.key, "5400000", "250000000"]);
  });
}
