// Yellow's own SDK judges our keys and revocations, on the sandbox's Clearnode.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import * as nitrolite from "@erc7824/nitrolite";
import { createWalletClient, custom } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import WebSocket from "ws";
import { sandbox } from "./harness.mjs";

const payee = privateKeyToAccount(generatePrivateKey()).address;

// app is a connection as a dapp would have it. The SDK builds, signs and parses
// every message.
async function app(t, { url, owner, owner_key }) {
  const socket = new WebSocket(url);
  t.after(() => socket.terminate());
  const waiting = new Map();
  socket.on("message", (data) => waiting.get(JSON.parse(data).res[0])?.(data.toString()));
  await once(socket, "open");
  const ask = async (making) => {
    const message = await making;
    const raw = await new Promise((resolve) => {
      waiting.set(JSON.parse(message).req[0], resolve);
      socket.send(message);
    });
    const reply = nitrolite.parseAnyRPCResponse(raw);
    if (reply.method === "error") throw new Error(reply.params.error);
    return reply;
  };
  const wallet = createWalletClient({
    account: privateKeyToAccount(owner_key),
    transport: custom({ request: () => assert.fail("signing needs no chain") }),
  });
  const signer = nitrolite.createECDSAMessageSigner;
  return {
    async grant(application, allowances, spell = (address) => address) {
      const secret = generatePrivateKey();
      const key = privateKeyToAccount(secret).address;
      const expires_at = BigInt(Math.floor(Date.now() / 1000) + 3600);
      const policy = { session_key: spell(key), allowances, expires_at, scope: "app.create" };
      const challenge = await ask(nitrolite.createAuthRequestMessage({ address: owner, application, ...policy }));
      const sign = nitrolite.createEIP712AuthMessageSigner(wallet, policy, { name: application });
      await ask(nitrolite.createAuthVerifyMessage(sign, challenge));
      return { key, secret, expires: new Date(Number(expires_at) * 1000) };
    },
    keys: async () => (await ask(nitrolite.createGetSessionKeysMessage(signer(owner_key)))).params.sessionKeys,
    revoke: (key) => ask(nitrolite.createRevokeSessionKeyMessage(signer(owner_key), key)),
    pay: (secret, amount) =>
      ask(nitrolite.createTransferMessage(signer(secret), { destination: payee, allocations: [{ asset: "usdc", amount }] })),
  };
}

test("@erc7824/nitrolite", { timeout: 300_000 }, async (t) => {
  const { mayfly, services } = await sandbox(t);
  const sdk = await app(t, services.clearnode);
  const theirs = await sdk.grant("Chess Game", [{ asset: "usdc", amount: "100.0" }]);
  const listed = async () => (await mayfly.json("list", "--account", "clearnode")).sessions;

  await t.test("we list what it granted, and our login leaves no trace", async () => {
    await sdk.pay(theirs.secret, "45");
    const before = await sdk.keys();
    const [row, ...others] = await listed();
    assert.deepEqual(others, []);
    assert.deepEqual([row.key, row.label, row.state, row.local], [theirs.key, "Chess Game", "active", false]);
    assert.deepEqual(new Date(row.expires_at), theirs.expires);
    assert.deepEqual(row.allowances, [{ asset: "usdc", limit: "100", used: "45" }]);
    assert.deepEqual(await sdk.keys(), before);
  });

  await t.test("it is refused after we revoke", async () => {
    await mayfly.text("revoke", theirs.key, "--yes");
    await assert.rejects(sdk.pay(theirs.secret, "1"), /invalid signature/);
    assert.deepEqual(await sdk.keys(), []);
  });

  await t.test("it spends with our exported key, up to the cap and until we revoke", async () => {
    const ours = await mayfly.json("grant", "clearnode", "--app", "Échecs <&> ♞", "--allow", "usdc=10", "--yes");
    const secret = await mayfly.text("export", ours.id, "--format", "raw");
    assert.equal(privateKeyToAccount(secret).address, ours.key);
    await sdk.pay(secret, "6");
    await mayfly.text("spend", ours.id, "2.5", "usdc", "--to", payee, "--yes");
    const [seen] = await sdk.keys();
    assert.deepEqual([seen.sessionKey, seen.application], [ours.key, "Échecs <&> ♞"]);
    assert.deepEqual(seen.allowances, [{ asset: "usdc", allowance: "10", used: "8.5" }]);
    await assert.rejects(sdk.pay(secret, "2"), /2 required, 1.5 available/);

    await mayfly.text("revoke", ours.id, "--yes");
    await assert.rejects(sdk.pay(secret, "1"), /invalid signature/);
  });

  await t.test("we see what it revoked", async () => {
    const ours = await mayfly.json("grant", "clearnode", "--yes");
    await sdk.revoke(ours.key);
    assert.equal((await mayfly.json("show", ours.id)).state, "revoked");
  });

  await t.test("revoke --all ends its root key and one granted in lower case", async () => {
    const root = await sdk.grant("clearnode", []);
    await sdk.grant("Careless", [], (address) => address.toLowerCase());
    await sdk.pay(root.secret, "500");
    assert.equal((await listed()).length, 2);
    await mayfly.text("revoke", "--all", "--account", "clearnode", "--yes");
    assert.deepEqual(await sdk.keys(), []);
    await assert.rejects(sdk.pay(root.secret, "1"), /invalid signature/);
  });
});
