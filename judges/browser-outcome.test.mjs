// What the page says between requests and at the end, for a command and for the dashboard.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gradeOn, press, profile, see, start, startOnTerminal } from "./browser.mjs";
import { burner } from "./burner.mjs";
import { owners, placeOf } from "./harness.mjs";
import { declined, metamask } from "./metamask.mjs";

const grantTerms = { filecoin: (label) => ["--label", label], clearnode: (label) => ["--app", label] };

async function setUp(t, protocol, ...labels) {
  const all = await owners(t, protocol, "--browser");
  for (const label of labels) await all.witness.text("grant", protocol, ...grantTerms[protocol](label), "--yes");
  const wallet = metamask(all.service.owner_key);
  return { ...all, wallet, context: await profile(t, wallet) };
}

const listed = (page, heading) => page.locator("#report section", { hasText: heading }).locator("li").allTextContents();

test("failure, partial success and success each end on a screen of their own", async (t) => {
  const { mayfly, live, wallet, context } = await setUp(t, "filecoin", "Backups", "Photos");
  // revoke declines the given prompts, and presses a button after each of them.
  async function revoke(declines, choice) {
    wallet.prompts = [];
    wallet.approve = () => (declines.includes(wallet.prompts.length) ? declined() : undefined);
    const run = start(t, mayfly, ["revoke", "--all", "--yes"]);
    const page = await run.open(context);
    await page.addLocatorHandler(page.getByText("You declined this request"), () => press(page, choice), { noWaitAfter: true });
    await press(page, "MetaMask");
    await see(page, "You can close this tab");
    return { page, status: (await run.ended).status, grade: await gradeOn(page) };
  }

  const none = await revoke([1, 2], "Go on without it");
  await see(none.page, "Not revoked", "failure");
  await see(none.page, "run the same command again");
  assert.deepEqual([none.status, none.grade, (await listed(none.page, "Still able to act")).length], [3, "failure", 2]);

  const some = await revoke([2], "Go on without it");
  await see(some.page, "Only partly done", "partial");
  const [left] = await listed(some.page, "Still able to act");
  assert.match(left, /declined in the wallet/);
  assert.deepEqual([some.status, some.grade, (await listed(some.page, "Confirmed dead")).length, (await live()).length], [3, "partial", 1, 1]);

  const rest = await revoke([1], "Try again");
  await see(rest.page, "Revocation confirmed", "success");
  assert.deepEqual([rest.status, rest.grade, wallet.prompts.length, await live()], [0, "success", 2, []]);
});

test("after a refusal the page goes on by itself, and a skip can be taken back", async (t) => {
  const { mayfly, wallet, context } = await setUp(t, "filecoin", "Backups");
  wallet.approve = declined;
  const run = start(t, mayfly, ["revoke", "--all", "--yes"]);
  const page = await run.open(context);
  await press(page, "Skip this request");
  await press(page, "Try again");
  await press(page, "MetaMask");
  await see(page, "Mayfly goes on without it in");
  assert.deepEqual([(await run.ended).status, wallet.prompts.length], [3, 1]);
  assert.match(run.stdout, /declined in the wallet/);
});

test("the page says that the terminal waits for y, and a no is not a success", async (t) => {
  const { mayfly, service, services, live, wallet } = await setUp(t, "clearnode", "chess");
  await mayfly.text("account", "remove", "a", "--yes");
  // Another owner's account only says where the service is.
  await mayfly.text("account", "add", "at", ...placeOf(service), "--owner", `0x${"0".repeat(39)}1`);
  const run = startOnTerminal(t, mayfly, ["scan", "--browser", "--revoke", "--network", "local"]);
  const page = await run.open(await profile(t, wallet, burner(services.memwal.owner_key)));
  await see(page, "If a login or a change then needs a signature");
  await press(page, "MetaMask");
  await see(page, "The terminal is waiting for your answer", "waiting");
  // The offer to scan the other wallet, and then the review, both get a no.
  await run.until(() => (run.type("n\r"), run.stdout.includes("nothing was done")));
  await see(page, "The review was not confirmed", "cancelled");
  await see(page, "Sui wallet was not scanned");
  assert.deepEqual([await gradeOn(page), (await live()).length], ["failure", 1]);
});

test("the page says that the terminal waits for a passphrase", async (t) => {
  const { mayfly, context } = await setUp(t, "clearnode");
  delete mayfly.env.MAYFLY_PASSPHRASE;
  const page = await startOnTerminal(t, mayfly, ["grant", "a", "--allow", "usdc=1", "--yes"]).open(context);
  await press(page, "MetaMask");
  await see(page, /It asks: .*passphrase/i);
});

test("a run that is killed leaves no result on the page", async (t) => {
  const { mayfly, context } = await setUp(t, "filecoin", "Backups");
  const run = start(t, mayfly, ["revoke", "--all", "--yes"]);
  const page = await run.open(context);
  await see(page, "Choose your wallet");
  run.child.kill("SIGKILL");
  await see(page, "Do not assume that anything was revoked", "lost");
  assert.equal(await gradeOn(page), "");
});

test("the dashboard's reviews and results reach the page", async (t) => {
  const { mayfly, live, context } = await setUp(t, "filecoin", "Backups", "Photos");
  await mayfly.text("list");
  const run = startOnTerminal(t, mayfly, []);
  // A review ignores an answer that comes before it could have been read.
  const answerUntil = (key, condition) => run.until(async () => (await condition()) || void run.type(key));
  await run.until(() => run.stdout.includes("Photos"));
  run.type("x");
  await answerUntil("y", () => run.opened().length);
  const page = await context.newPage();
  await page.goto(run.opened()[0]);
  await press(page, "MetaMask");
  await see(page, "Revocation confirmed");
  assert.deepEqual([await gradeOn(page), (await live()).length], ["success", 1]);

  run.type("\r");
  await answerUntil("X", () => page.getByText("The dashboard is waiting for your answer").count());
  assert.equal(await gradeOn(page), "");
  run.type("\x1b");
  await see(page, "The review was not confirmed");
  assert.deepEqual([await gradeOn(page), (await live()).length], ["failure", 1]);
});
