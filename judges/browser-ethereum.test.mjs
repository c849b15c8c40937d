// MetaMask's provider and request checks sign for Filecoin and both Yellow nodes, through the page.
// The sandbox's own home, which holds the owners' keys, is the witness.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createPublicClient, http, parseEther, toHex } from "viem";
import { generatePrivateKey } from "viem/accounts";
import { press, profile, see, signed, start, succeeds } from "./browser.mjs";
import { owners, placeOf } from "./harness.mjs";
import { declined, failure, metamask } from "./metamask.mjs";

async function setUp(t, protocol, ...signing) {
  const { mayfly, witness, service, live } = await owners(t, protocol, ...signing);
  const wallet = metamask(service.owner_key);
  const context = await profile(t, wallet);
  const sign = (...args) => signed(t, mayfly, context, wallet, [...args, "--yes", "--json"]);
  const begin = async (...args) => {
    const run = start(t, mayfly, [...args, "--yes"]);
    return { run, page: await run.open(context) };
  };
  const node = createPublicClient({ transport: http(service.url) });
  return { mayfly, witness, service, live, wallet, context, sign, begin, node };
}

const never = () => new Promise(() => {});
const raised = (tx) => ({ ...tx, maxFeePerGas: toHex(BigInt(tx.maxFeePerGas) * 2n), maxPriorityFeePerGas: toHex(BigInt(tx.maxPriorityFeePerGas) * 2n) });
const nothing = (tx) => ({ ...tx, to: tx.from, data: "0x", value: "0x0" });

test("Filecoin: grant, extend, rotate and revoke, on a chain that the wallet has to add", async (t) => {
  const { sign, live, wallet, node } = await setUp(t, "filecoin", "--browser");
  const granting = await sign("grant", "a", "--fund", "0.1");
  const first = succeeds(granting);
  assert.match(granting.stderr, /Fee +set by your wallet/);
  assert.doesNotMatch(granting.stderr, /at most/);
  assert.equal(await node.getBalance({ address: first.key }), parseEther("0.1"));
  assert.ok(succeeds(await sign("extend", first.id, "--ttl", "1d")).expires_at > first.expires_at);
  const second = succeeds(await sign("rotate", first.id));
  assert.deepEqual(await live(), [second.key]);
  succeeds(await sign("revoke", second.id));
  assert.deepEqual(await live(), []);
  assert.equal(wallet.prompts.length, 5);
});

test("--browser lends a watch-only account the wallet once, and the page counts its prompts", async (t) => {
  const { mayfly, witness, live, wallet, begin } = await setUp(t, "filecoin");
  for (const label of ["<img src=x onerror=alert(1)>", "Backups", "Photos"]) await witness.text("grant", "filecoin", "--label", label, "--yes");
  const refused = await mayfly.run(["revoke", "--all", "--yes"]);
  assert.equal(refused.status, 3);
  assert.match(refused.stderr, /add --browser/);

  const { run, page } = await begin("revoke", "--all", "--browser");
  await see(page, "<img src=x onerror=alert(1)>");
  await see(page, "Choose your wallet", "choose");
  assert.equal(await page.locator("#facts img").count(), 0);
  wallet.approve = () => see(page, `Prompt ${wallet.prompts.length} of 3`).then(() => see(page, "Confirm in MetaMask", "confirm"));
  await page.keyboard.press("Enter");
  assert.equal((await run.ended).status, 0, run.stderr);
  await see(page, "You can close this tab", "done");
  assert.deepEqual(await live(), []);
  assert.match(await mayfly.text("account", "list"), /watch-only/);
});

test("a refusal grants nothing, and calls no key revoked", async (t) => {
  const { witness, sign, live, wallet } = await setUp(t, "filecoin", "--browser");
  const key = await witness.json("grant", "filecoin", "--yes");
  wallet.approve = declined;
  const [grant, revoke] = [await sign("grant", "a"), await sign("revoke", key.key)];
  assert.deepEqual([grant.status, revoke.status, wallet.prompts.length], [1, 3, 2]);
  for (const run of [grant, revoke]) assert.match(run.stderr + run.stdout, /declined in the wallet/);
  assert.deepEqual(await live(), [key.key]);
});

test("a wrong account and a wrong chain are named, and nothing is asked until they are right", async (t) => {
  const { service, live, wallet, begin } = await setUp(t, "filecoin", "--browser");
  [wallet.key, wallet.approveChain] = [generatePrivateKey(), declined];
  const { run, page } = await begin("grant", "a", "--label", "Backups");
  await press(page, "MetaMask");
  await see(page, "That is another account", "wrong-account");
  await wallet.select(service.owner_key);
  await see(page, "is on another network", "wrong-chain");
  assert.deepEqual(wallet.prompts, []);
  // Error 4100 is no refusal.
  wallet.approve = () => (wallet.prompts.length === 1 ? Promise.reject(failure(4100, "Unauthorized")) : undefined);
  await wallet.selectChain(toHex(Number(service.chain_id)));
  await see(page, "No account is connected");
  await press(page, "Choose the account in MetaMask");
  assert.equal((await run.ended).status, 0, run.stderr);
  assert.equal((await live()).length, 1);
});

test("a tab closed on an open prompt is no answer, and the funds are paid once", async (t) => {
  const { mayfly, live, wallet, begin, node } = await setUp(t, "filecoin", "--browser");
  let held;
  wallet.approve = (tx) => ((held = tx), never());
  const { run, page } = await begin("grant", "a", "--fund", "1");
  await press(page, "MetaMask");
  await run.until(() => held);
  const twin = await start(t, mayfly, ["grant", "a", "--fund", "1", "--yes"]).ended;
  assert.deepEqual([twin.status, twin.opened()], [3, []]);
  await page.close();
  assert.equal((await run.ended).status, 3, run.stderr);
  assert.match(run.stderr, /no answer from the wallet/);
  assert.doesNotMatch(run.stderr, /declined/);

  // Its nonce goes to something else, which proves nothing.
  await wallet.send(nothing(held));
  for (const args of [["grant", "a", "--fund", "1"], ["resend", "a"], ["revoke", "--all"]]) {
    const again = await start(t, mayfly, [...args, "--yes"]).ended;
    assert.deepEqual([args, again.status !== 0, again.opened()], [args, true, []]);
  }
  assert.match(await mayfly.text("grant", "a", "--fund", "1", "--dry-run"), /could still land and pay too/);
  await wallet.send({ ...held, nonce: Number(held.nonce) + 1 });
  const [key] = (await mayfly.json("list")).sessions;
  assert.deepEqual([key.state, await live()], ["active", [key.key]]);
  assert.equal(await node.getBalance({ address: key.key }), parseEther("1"));
});

test("a reload does not put a transaction before the wallet twice", async (t) => {
  const { wallet, begin } = await setUp(t, "filecoin", "--browser");
  wallet.approve = never;
  const { run, page } = await begin("grant", "a", "--fund", "1");
  await press(page, "MetaMask");
  await run.until(() => wallet.prompts.length);
  await page.reload();
  assert.equal((await run.ended).status, 3, run.stderr);
  assert.equal(wallet.prompts.length, 1);
});

test("a tab closed before any prompt leaves nothing unsettled", async (t) => {
  const { mayfly, begin } = await setUp(t, "filecoin", "--browser");
  const { run, page } = await begin("grant", "a");
  await see(page, "Choose your wallet");
  await page.close();
  assert.equal((await run.ended).status, 1);
  assert.match(run.stderr, /not asked: the browser's tab was closed/);
  assert.deepEqual((await mayfly.json("list")).sessions, []);
});

test("a wallet may change the nonce, speed up, fail after sending, or skip the call", async (t) => {
  const { mayfly, witness, sign, live, wallet, node } = await setUp(t, "filecoin", "--browser");
  wallet.approve = async (tx) => (await wallet.send(nothing(tx)), wallet.send({ ...tx, nonce: Number(tx.nonce) + 1 }));
  const key = succeeds(await sign("grant", "a", "--fund", "1"));

  const neverRan = `0x${"ab".repeat(32)}`;
  wallet.approve = async (tx) => (await wallet.send(raised(tx)), neverRan);
  const receipts = succeeds(await sign("revoke", key.id)).receipts.map((r) => r.id);
  assert.deepEqual(receipts, [wallet.sent.at(-1)]);
  assert.doesNotMatch(await mayfly.text("history", "--json"), new RegExp(neverRan));

  wallet.approve = async (tx) => (await wallet.send(tx), Promise.reject(failure(-32603, "Internal JSON-RPC error")));
  const funded = succeeds(await sign("grant", "a", "--fund", "2"));
  assert.equal(await node.getBalance({ address: funded.key }), parseEther("2"));

  wallet.approve = (tx) => wallet.send(nothing(tx));
  const skipped = await sign("revoke", funded.id);
  assert.equal(skipped.status, 3);
  assert.match(skipped.stdout, /did not make the call/);
  assert.deepEqual(await live(), [funded.key]);
});

test("Nitronode: grant, extend and revoke, and what was signed before a refusal is sent", async (t) => {
  const { witness, sign, live, wallet } = await setUp(t, "nitronode", "--browser");
  const key = succeeds(await sign("grant", "a", "--permission", "usdc", "--app", "chess"));
  succeeds(await sign("extend", key.id, "--ttl", "2h"));
  assert.deepEqual([await live(), wallet.prompts.length], [[key.key], 4]);
  succeeds(await sign("revoke", key.id));
  for (let i = 0; i < 2; i++) await witness.text("grant", "nitronode", "--permission", "usdc", "--yes");
  wallet.approve = () => (wallet.prompts.length > 7 ? declined() : undefined);
  assert.equal((await sign("revoke", "--all")).status, 3);
  assert.deepEqual([(await live()).length, wallet.prompts.length], [1, 8]);
});

test("Clearnode: log in, grant, replace one key, and end the rest through a root key", async (t) => {
  const { mayfly, witness, sign, live, wallet } = await setUp(t, "clearnode", "--browser");
  const apps = ["Échecs ♞", "poker", "go"];
  for (const app of apps) await witness.text("grant", "clearnode", "--app", app, "--allow", "usdc=5", "--yes");
  for (const args of [["check"], ["doctor"], ["revoke", "--all", "--dry-run"]]) {
    const looking = await start(t, mayfly, args).ended;
    assert.deepEqual(looking.opened(), [], `${args} opened a browser`);
  }
  const ours = succeeds(await sign("grant", "a", "--allow", "usdc=1"));
  assert.deepEqual([(await live()).length, wallet.prompts.length], [4, 2]);
  await mayfly.text("revoke", ours.id, "--yes"); // it signs for itself

  const one = await sign("revoke", apps[0]);
  assert.equal(succeeds(one).dead.length, 1);
  assert.match(one.stderr, /replaces the key/);
  const all = await sign("revoke", "--all");
  assert.equal(succeeds(all).dead.length, 2);
  assert.match(all.stderr, /root key/);
  assert.deepEqual([await live(), wallet.prompts.length], [[], 4]);
});

test("scan takes the address from the wallet, logs in, and ends every key in one tab", async (t) => {
  const { mayfly, witness, services, service } = await owners(t, "filecoin");
  await mayfly.text("account", "remove", "a", "--yes");
  // Another owner's accounts only say where the services are.
  for (const protocol of ["filecoin", "clearnode", "nitronode"]) {
    await mayfly.text("account", "add", `at-${protocol}`, ...placeOf(services[protocol]), "--owner", `0x${"0".repeat(39)}1`);
    if (protocol !== "filecoin") await witness.text("account", "edit", protocol, "--owner", service.owner, "--owner-of", "filecoin");
  }
  for (const terms of [["filecoin"], ["clearnode", "--app", "chess"], ["clearnode", "--app", "go"], ["nitronode", "--app", "poker"]]) await witness.text("grant", ...terms, "--yes");
  const wallet = metamask(service.owner_key);
  delete mayfly.env.MAYFLY_PASSPHRASE;
  const run = await signed(t, mayfly, await profile(t, wallet), wallet, ["scan", "--browser", "--revoke", "--network", "local", "--yes", "--json"]);
  assert.equal(succeeds(run).dead.length, 4);
  assert.match(run.stderr, /Keys +4 in all/);
  assert.deepEqual((await witness.json("list")).sessions.filter((s) => !s.permanent), []);
  assert.deepEqual(wallet.prompts.toSorted(), ["eth_sendTransaction", "eth_signTypedData_v4", "eth_signTypedData_v4", "personal_sign"]);
  assert.match(await mayfly.text("account", "list"), /clearnode-local .* browser/);
});
