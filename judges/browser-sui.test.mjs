// Mysten's burner wallet signs for Dubhe and MemWal through the page, from the JSON that Mayfly gives it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Ed25519Keypair } from "@mysten/sui/keypairs/ed25519";
import { Secp256k1Keypair } from "@mysten/sui/keypairs/secp256k1";
import { Secp256r1Keypair } from "@mysten/sui/keypairs/secp256r1";
import { MultiSigPublicKey } from "@mysten/sui/multisig";
import { fromBase64 } from "@mysten/sui/utils";
import { press, profile, see, signed, start, succeeds } from "./browser.mjs";
import { burner } from "./burner.mjs";
import { owners, placeOf } from "./harness.mjs";
import { metamask } from "./metamask.mjs";
import { chain, dubhe, pay, ran } from "./sui.mjs";

async function setUp(t, protocol) {
  const all = await owners(t, protocol, "--browser");
  const wallet = burner(all.service.owner_key);
  const context = await profile(t, wallet);
  return { ...all, wallet, context, sign: (...args) => signed(t, all.mayfly, context, wallet, [...args, "--yes", "--json"]) };
}

const payBalance = (to) => (tx) =>
  tx.moveCall({ target: "0x2::coin::send_funds", typeArguments: ["0x2::sui::SUI"], arguments: [tx.splitCoins(tx.gas, [1_000_000_000]), tx.pure.address(to)] });

test("Dubhe: grant with funds, settle, extend, rotate and revoke", async (t) => {
  const { mayfly, services, sign, live, wallet } = await setUp(t, "dubhe");
  const first = succeeds(await sign("grant", "a", "--fund", "0.1"));
  const { play } = await dubhe(services);
  ran(await play(Ed25519Keypair.fromSecretKey(await mayfly.text("export", first.id, "--format", "raw"))));
  const unsettled = async () => (await mayfly.json("show", first.id)).allowances[0].used;
  assert.equal(await unsettled(), "1");
  succeeds(await sign("settle", first.id));
  assert.equal(await unsettled(), "0");
  succeeds(await sign("extend", first.id, "--ttl", "2h"));
  const second = succeeds(await sign("rotate", first.id));
  assert.deepEqual(await live(), [second.key]);
  succeeds(await sign("revoke", second.id));
  assert.deepEqual(await live(), []);
  assert.ok(wallet.prompts.every((tx) => tx.gasData.payment.length > 0), "older wallets read only a payment by coins");
});

test("MemWal: grant, freeze and unfreeze, and many keys are one prompt", async (t) => {
  const { witness, sign, live, wallet } = await setUp(t, "memwal");
  succeeds(await sign("grant", "a", "--label", "café"));
  for (let i = 0; i < 3; i++) await witness.text("grant", "memwal", "--yes");
  succeeds(await sign("account", "freeze", "a"));
  assert.ok((await witness.json("list", "--account", "memwal")).sessions.every((s) => s.state === "suspended"));
  succeeds(await sign("account", "unfreeze", "a"));
  const before = wallet.prompts.length;
  assert.equal(succeeds(await sign("revoke", "--all")).dead.length, 4);
  assert.deepEqual([await live(), wallet.prompts.length], [[], before + 1]);
});

test("a refusal, other bytes and another's signature send nothing", async (t) => {
  const { mayfly, witness, sign, live, wallet } = await setUp(t, "memwal");
  const key = await witness.json("grant", "memwal", "--yes");
  const { before, after } = wallet;
  for (const [spoil, says] of [
    [{ before: () => Promise.reject(new Error("User rejection")) }, /did not sign.*User rejection/],
    [{ before: (json) => json.replace(/"budget":"/, '"budget":"1') }, /signed other bytes/],
    [{ after: ({ bytes }) => new Ed25519Keypair().signTransaction(fromBase64(bytes)) }, /signature is not from/],
    [{ after: ({ bytes, signature }) => ({ bytes, signature: signature.replace(/^(.{9})(.)/, (_, start, c) => start + (c === "A" ? "B" : "A")) }) }, /signature is not from/],
  ]) {
    Object.assign(wallet, { before, after }, spoil);
    const run = await sign("revoke", key.key);
    assert.equal(run.status, 3);
    assert.match(run.stdout, says);
  }
  assert.deepEqual(await live(), [key.key]);
  assert.deepEqual((await mayfly.json("list")).accounts[0].unsettled ?? [], []);
});

test("a session that changes while the wallet is asked is not ended in the other's place", async (t) => {
  const { witness, sign, live, wallet } = await setUp(t, "dubhe");
  const first = await witness.json("grant", "dubhe", "--yes");
  let second;
  wallet.after = async (answer) => ((second = await witness.json("grant", "dubhe", "--yes")), answer);
  await sign("revoke", first.key);
  assert.deepEqual(await live(), [second.key]);
});

const members = [new Ed25519Keypair(), new Secp256r1Keypair()];
const multisig = MultiSigPublicKey.fromPublicKeys({ threshold: 2, publicKeys: members.map((m) => ({ publicKey: m.getPublicKey(), weight: 1 })) });
for (const [kind, signer, asBalance] of [
  ["a multisig", multisig.getSigner(...members)], ["a secp256k1 key", new Secp256k1Keypair()], ["a secp256r1 key with no coin", new Secp256r1Keypair(), true],
]) {
  test(`${kind} owns, with the address taken from the wallet`, async (t) => {
    const { mayfly, service } = await owners(t, "dubhe");
    const wallet = burner(service.owner_key, signer.toSuiAddress());
    wallet.after = ({ bytes }) => signer.signTransaction(fromBase64(bytes));
    const context = await profile(t, wallet);
    const sign = async (...args) => succeeds(await signed(t, mayfly, context, wallet, [...args, "--yes", "--json"]));
    assert.equal((await sign("account", "add", "b", ...placeOf(service), "--browser")).owner, signer.toSuiAddress());
    ran(await chain(service.url).send(Ed25519Keypair.fromSecretKey(service.owner_key), (asBalance ? payBalance : pay)(signer.toSuiAddress())));
    const key = await sign("grant", "b", "--fund", "0.01");
    assert.equal(key.state, "active");
    assert.equal((await sign("revoke", key.id)).dead.length, 1);
  });
}

test("one tab serves two chains, and waits for neither before a local key signs", async (t) => {
  const { mayfly, witness, services, service } = await owners(t, "memwal", "--browser");
  await mayfly.text("account", "add", "b", ...placeOf(services.nitronode), "--owner", services.nitronode.owner, "--browser");
  await mayfly.run(["account", "add", "c", ...placeOf(services.filecoin), "--key-file", "-"], services.filecoin.owner_key);
  for (const terms of [["memwal"], ["nitronode", "--permission", "usdc"], ["filecoin"]]) await witness.text("grant", ...terms, "--yes");
  const live = async () => (await witness.json("list")).sessions.filter((s) => s.protocol !== "turnkey").map((s) => s.protocol).sort();
  const context = await profile(t, burner(service.owner_key), metamask(services.nitronode.owner_key));
  const run = start(t, mayfly, ["revoke", "--all", "--yes"]);
  await run.link();
  await run.until(async () => `${await live()}` === "memwal,nitronode");
  const page = await run.open(context);
  for (const n of [1, 2]) {
    await see(page, `Prompt ${n} of 2`);
    await press(page, /^(Burner|MetaMask)$/);
  }
  assert.equal((await run.ended).status, 0, run.stderr);
  assert.deepEqual([await live(), run.opened().length], [[], 1]);
});

test("a freeze wins over an unfreeze that is approved after it", async (t) => {
  const { mayfly, witness, sign, wallet } = await setUp(t, "memwal");
  await witness.text("grant", "memwal", "--yes");
  await witness.text("account", "freeze", "memwal", "--yes");
  wallet.after = async (answer) => (await mayfly.text("account", "freeze", "a", "--yes"), answer);
  assert.equal((await sign("account", "unfreeze", "a")).status, 1);
  assert.equal((await witness.json("list", "--account", "memwal")).accounts[0].frozen, true);
});

test("exec revokes through the tab, and three Ctrl+C give up on a wallet that does not answer", async (t) => {
  const { mayfly, context, live, wallet } = await setUp(t, "memwal");
  const args = ["exec", "--grant", "a", "--yes", "--", "true"];
  assert.deepEqual([(await signed(t, mayfly, context, wallet, args)).status, await live()], [0, []]);
  const asked = wallet.prompts.length;
  wallet.before = (json) => (wallet.prompts.length > asked + 1 ? new Promise(() => {}) : json);
  const run = start(t, mayfly, args);
  await press(await run.open(context), wallet.name);
  await run.until(() => wallet.prompts.length === asked + 2);
  for (let n = 0; n < 3; n++) {
    await run.until(() => run.stderr.split("needs your wallet").length > n);
    run.child.kill("SIGINT");
  }
  assert.equal((await run.ended).status, 3);
  assert.match(run.stderr, /may still be live; run 'mayfly revoke/);
});
