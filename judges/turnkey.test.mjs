// Turnkey's own client and crypto library judge Mayfly. The service between them is the sandbox's stand-in.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { ApiKeyStamper } from "@turnkey/api-key-stamper";
import {
  computeActivityFingerprint,
  decryptCredentialBundle,
  generateP256KeyPair,
  getPublicKey,
  hpkeEncrypt,
  verifyStampSignature,
} from "@turnkey/crypto";
import { TurnkeyClient } from "@turnkey/http";
import bs58check from "bs58check";
import { home, sandbox } from "./harness.mjs";

const publicKeyOf = (privateKey) => Buffer.from(getPublicKey(privateKey, true)).toString("hex");
const sdk = (baseUrl, apiPrivateKey, apiPublicKey = publicKeyOf(apiPrivateKey)) =>
  new TurnkeyClient({ baseUrl }, new ApiKeyStamper({ apiPublicKey, apiPrivateKey }));
const unknownKey = /could not find public key/;

// relay records each exchange with the service; edit may change a reply.
async function relay(t, url, edit = () => {}) {
  const exchanges = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const stamp = request.headers["x-stamp"];
    const upstream = await fetch(url + request.url, { method: "POST", body, headers: { "X-Stamp": stamp } });
    const exchange = { path: request.url, body, stamp, reply: await upstream.json() };
    edit(exchange);
    exchanges.push(exchange);
    response.writeHead(upstream.status).end(JSON.stringify(exchange.reply));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, exchanges };
}

test("Turnkey", async (t) => {
  const { mayfly, services } = await sandbox(t);
  const { url, organization: organizationId, owner, owner_key: ownerKey } = services.turnkey;
  const admin = sdk(url, ownerKey, owner);
  const { userId } = await admin.getWhoami({ organizationId });
  const activity = (type, parameters) => ({
    type: `ACTIVITY_TYPE_${type}`,
    timestampMs: String(Date.now()),
    organizationId,
    parameters,
  });
  const row = async (key) =>
    (await mayfly.json("list", "--account", "turnkey", "--all")).sessions.find((s) => s.key === key);
  const accountAt = async (t, url) => {
    const other = home();
    t.after(other.remove);
    const add = ["account", "add", "turnkey", "--protocol", "turnkey", "--network", "local", "--url", url];
    const added = await other.run([...add, "--organization", organizationId, "--rate", "1000", "--key-file", "-"], ownerKey);
    assert.equal(added.status, 0, added.stderr);
    return other;
  };

  for (const terms of [[], ["--route", "login"], ["--profile", "sign-only"], ["--route", "read-write"]]) {
    await t.test(`the SDK signs with the key of "grant ${terms.join(" ")}" until it is revoked`, async () => {
      const granted = await mayfly.json("grant", "turnkey", ...terms, "--yes");
      const env = JSON.parse(await mayfly.text("exec", granted.id, "--", process.execPath, "-p", "JSON.stringify(process.env)"));
      assert.equal(await mayfly.text("export", granted.id, "--format", "raw"), env.TURNKEY_API_PRIVATE_KEY);
      assert.equal(publicKeyOf(env.TURNKEY_API_PRIVATE_KEY), granted.key);
      assert.equal(env.TURNKEY_BASE_URL, url);

      const session = sdk(url, env.TURNKEY_API_PRIVATE_KEY, env.TURNKEY_API_PUBLIC_KEY);
      const whoami = () => session.getWhoami({ organizationId: env.TURNKEY_ORGANIZATION_ID });
      assert.equal((await whoami()).userId, userId);
      const { apiKeys } = await admin.getApiKeys({ organizationId, userId });
      assert.equal(apiKeys.find((k) => k.credential.publicKey === granted.key).expirationSeconds, "900");

      await mayfly.text("revoke", granted.id, "--yes");
      await assert.rejects(whoami, unknownKey);
    });
  }

  await t.test("Mayfly lists and revokes what the SDK granted", async () => {
    const [named, login, target] = [generateP256KeyPair(), generateP256KeyPair(), generateP256KeyPair()];
    const apiKey = { apiKeyName: "from the SDK", publicKey: named.publicKey, curveType: "API_KEY_CURVE_P256", expirationSeconds: "600" };
    await admin.createApiKeys(activity("CREATE_API_KEYS_V2", { userId, apiKeys: [apiKey] }));
    await admin.stampLogin(activity("STAMP_LOGIN", { publicKey: login.publicKey }));
    const made = await admin.createReadWriteSession(
      activity("CREATE_READ_WRITE_SESSION_V2", { targetPublicKey: target.publicKeyUncompressed }),
    );
    const opened = decryptCredentialBundle(made.activity.result.createReadWriteSessionResultV2.credentialBundle, target.privateKey);

    const secrets = [named.privateKey, login.privateKey, opened];
    for (const secret of secrets) {
      const { state, local } = await row(publicKeyOf(secret));
      assert.deepEqual({ state, local }, { state: "active", local: false });
      assert.equal((await sdk(url, secret).getWhoami({ organizationId })).userId, userId);
    }
    assert.equal((await row(named.publicKey)).label, "from the SDK");

    await mayfly.text("revoke", "--all", "--account", "turnkey", "--yes");
    for (const secret of secrets) {
      assert.equal((await row(publicKeyOf(secret))).state, "revoked");
      await assert.rejects(sdk(url, secret).getWhoami({ organizationId }), unknownKey);
    }
    assert.equal((await admin.getWhoami({ organizationId })).userId, userId);
  });

  await t.test("the SDK verifies every stamp and fingerprint", async (t) => {
    const tap = await relay(t, url);
    const other = await accountAt(t, tap.url);
    const granted = await other.json("grant", "turnkey", "--label", "café <a&b>", "--yes");
    await other.text("revoke", granted.id, "--yes");

    for (const { body, stamp } of tap.exchanges) {
      const { publicKey, signature, scheme } = JSON.parse(Buffer.from(stamp, "base64url"));
      assert.deepEqual([publicKey, scheme], [owner, "SIGNATURE_SCHEME_TK_API_P256"]);
      assert.equal(await verifyStampSignature(publicKey, signature, body), true);
      assert.equal(await verifyStampSignature(publicKey, signature, `${body} `), false);
    }
    const writes = tap.exchanges.filter((e) => e.path.includes("/submit/"));
    assert.equal(writes.length, 2);
    for (const { body, reply } of writes) {
      assert.equal(reply.activity.fingerprint, computeActivityFingerprint(body));
    }
  });

  await t.test("Mayfly opens a bundle that the SDK sealed", async (t) => {
    const inside = generateP256KeyPair();
    await admin.stampLogin(activity("STAMP_LOGIN", { publicKey: inside.publicKey }));
    const tap = await relay(t, url, ({ path, body, reply }) => {
      if (!path.endsWith("/create_read_write_session")) return;
      const sealed = hpkeEncrypt({
        plainTextBuf: Buffer.from(inside.privateKey, "hex"),
        targetKeyBuf: Buffer.from(JSON.parse(body).parameters.targetPublicKey, "hex"),
      });
      reply.activity.result.createReadWriteSessionResultV2.credentialBundle = bs58check.encode(sealed);
    });
    const other = await accountAt(t, tap.url);
    const granted = await other.json("grant", "turnkey", "--route", "read-write", "--yes");
    assert.equal(await other.text("export", granted.id, "--format", "raw"), inside.privateKey);
  });

  await t.test("a read-only token reads, and its row says that it cannot be revoked", async () => {
    const granted = await mayfly.json("grant", "turnkey", "--route", "read-only", "--yes");
    const headers = { "X-Session": await mayfly.text("export", granted.id, "--format", "raw") };
    const reply = await fetch(`${url}/public/v1/query/whoami`, { method: "POST", headers, body: JSON.stringify({ organizationId }) });
    assert.equal((await reply.json()).userId, userId);
    assert.match(granted.warnings.join(), /Cannot be revoked/);
    assert.notEqual((await mayfly.run(["revoke", granted.id, "--yes"])).status, 0);
    assert.equal((await row(granted.key)).state, "active");
  });
});
