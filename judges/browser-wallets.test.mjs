// The ways in which wallets differ, each under the profiles of wallets.mjs that it concerns.
import assert from "node:assert/strict";
import { test } from "node:test";
import { generatePrivateKey } from "viem/accounts";
import { press, profile, see, start } from "./browser.mjs";
import { owners } from "./harness.mjs";
import { declined, metamask } from "./metamask.mjs";

// revoking grants a key, and opens the page on its revocation.
async function revoking(t, protocol, walletProfile) {
  const { mayfly, witness, service, live } = await owners(t, protocol, "--browser");
  await witness.text("grant", protocol, ...(protocol === "nitronode" ? ["--app", "poker"] : []), "--yes");
  const wallet = metamask(service.owner_key, walletProfile);
  const run = start(t, mayfly, ["revoke", "--all", "--yes"]);
  const page = await run.open(await profile(t, wallet));
  const revoked = async () => assert.deepEqual([(await run.ended).status, await live()], [0, []], run.stderr + run.stdout);
  return { service, live, wallet, run, page, revoked };
}

for (const name of ["rainbow", "coinbase", "silent-switch"]) {
  test(`${name} is offered the chain that it lacks`, async (t) => {
    const { page, revoked } = await revoking(t, "filecoin", name);
    await press(page, "MetaMask");
    await see(page, "Revocation confirmed");
    await revoked();
  });
}

test("a refused switch adds no chain, and the page gives the network's details", async (t) => {
  const { service, wallet, page, revoked } = await revoking(t, "filecoin");
  const chainId = `0x${Number(service.chain_id).toString(16)}`;
  wallet.chains.set(chainId, service.url);
  wallet.approveChain = declined;
  await press(page, "MetaMask");
  await see(page, "is on another network", "add-by-hand");
  const details = await page.locator("#status code").allTextContents();
  assert.ok(details.includes(service.url) && details.includes(`${service.chain_id}`), `${details}`);
  assert.ok(!wallet.calls.includes("wallet_addEthereumChain"));
  await wallet.selectChain(chainId);
  await revoked();
});

for (const name of ["metamask-mobile", "rabby"]) {
  test(`${name} shows its accounts on request, and being busy is no refusal`, async (t) => {
    const { service, wallet, page, revoked } = await revoking(t, "nitronode", name);
    wallet.key = generatePrivateKey();
    wallet.busy = true;
    await press(page, "MetaMask");
    await see(page, "has an earlier prompt open", "busy");
    await see(page, "icon in the browser's toolbar");
    wallet.busy = false;
    await press(page, "Try again");
    await see(page, "That is another account");
    wallet.pickAccount = () => Object.assign(wallet, { key: service.owner_key, busy: true });
    await press(page, "Choose the account in MetaMask");
    await see(page, "has an earlier prompt open");
    assert.equal(wallet.calls.at(-1), "personal_sign");
    wallet.busy = false;
    await press(page, "Try again");
    await revoked();
  });
}

test("a hardware wallet's error on a signature can be tried again", async (t) => {
  const { wallet, page, revoked } = await revoking(t, "nitronode", "trezor");
  wallet.faulty = true;
  await press(page, "MetaMask");
  await see(page, "hardware wallet is connected and unlocked", "retry");
  wallet.faulty = false;
  await press(page, "Try again");
  await revoked();
});

test("a transaction that ended in an error is not asked for again", async (t) => {
  const { wallet, run, page } = await revoking(t, "filecoin", "ledger");
  wallet.faulty = true;
  await press(page, "MetaMask");
  await see(page, "there is nothing left to approve");
  await see(page, "A Ledger also needs Blind signing");
  assert.deepEqual([(await run.ended).status, wallet.prompts.length], [3, 1]);
  await page.locator("article.failure").waitFor();
});

test("a contract wallet is told why its signature cannot work", async (t) => {
  const { live, wallet, run, page } = await revoking(t, "nitronode", "coinbase");
  wallet.asContract = true;
  await press(page, "MetaMask");
  await see(page, "answered as a contract wallet");
  assert.deepEqual([(await run.ended).status, (await live()).length], [3, 1]);
});
