// Several prompts in one run: a failed one costs only its own key, and a scan covers both kinds of wallet.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { press, profile, see, start } from "./browser.mjs";
import { burner } from "./burner.mjs";
import { binary, owners, placeOf } from "./harness.mjs";
import { metamask } from "./metamask.mjs";

for (const [protocol, ...terms] of [["filecoin"], ["nitronode", "--permission", "usdc"]]) {
  test(`${protocol}: skipping an open prompt leaves only its key live`, async (t) => {
    const { mayfly, witness, service, live } = await owners(t, protocol, "--browser");
    for (let i = 0; i < 3; i++) await witness.text("grant", protocol, ...terms, "--yes");
    const wallet = metamask(service.owner_key);
    wallet.approve = () => (wallet.prompts.length === 1 ? new Promise(() => {}) : undefined);
    const run = start(t, mayfly, ["revoke", "--all", "--yes", "--json"]);
    const page = await run.open(await profile(t, wallet));
    await press(page, "MetaMask");
    await run.until(() => wallet.prompts.length);
    await press(page, "Skip this request");

    assert.equal((await run.ended).status, 3, run.stderr);
    const { alive, dead } = JSON.parse(run.stdout);
    assert.deepEqual([alive.map((verdict) => verdict.key), dead.length, wallet.prompts.length], [await live(), 2, 3]);
    assert.match(alive[0].reason, /you skipped it/);
  });
}

// bothWallets gives a home that knows only where the services are, and a browser whose two wallets have a key each.
async function bothWallets(t) {
  const { mayfly, witness, services } = await owners(t, "filecoin");
  await mayfly.text("account", "edit", "a", "--owner", `0x${"0".repeat(39)}1`);
  await mayfly.text("account", "add", "b", ...placeOf(services.memwal), "--owner", services.dubhe.owner);
  for (const protocol of ["filecoin", "memwal"]) await witness.text("grant", protocol, "--yes");
  const context = await profile(t, metamask(services.filecoin.owner_key), burner(services.memwal.owner_key));
  const liveAccounts = async () => (await witness.json("list")).sessions.filter((s) => !s.permanent).map((s) => s.account);
  return { mayfly, context, liveAccounts };
}

const scan = ["scan", "--browser", "--revoke", "--network", "local"];

test("scan with --yes opens no second wallet, and ends by saying so", async (t) => {
  const { mayfly, context, liveAccounts } = await bothWallets(t);
  const run = start(t, mayfly, [...scan, "--yes"]);
  await press(await run.open(context), "MetaMask");
  assert.equal((await run.ended).status, 0, run.stderr);
  assert.match(run.stderr.replace(/\s+/g, " "), /Not scanned: .*MemWal.* Sui wallet was not scanned, and may have keys\. .* choose that wallet\. $/);
  assert.deepEqual(await liveAccounts(), ["memwal"]);
});

test("scan on a terminal offers the other kind of wallet, and revokes for both", async (t) => {
  const { mayfly, context, liveAccounts } = await bothWallets(t);
  // script(1) gives the command a terminal.
  const env = { ...mayfly.env, BROWSER: "true", SSH_CONNECTION: "", SSH_TTY: "", TERM: "dumb" };
  const child = spawn("script", ["-qefc", `exec "$MAYFLY_BIN" ${scan.join(" ")}`, "/dev/null"], { env: { ...env, MAYFLY_BIN: binary } });
  t.after(() => child.kill("SIGKILL"));
  const closed = once(child, "close");
  let screen = "";
  child.stdout.on("data", (text) => (screen += text));
  const shown = async (pattern) => {
    for (let waited = 0; !pattern.test(screen); waited += 25) {
      assert.ok(child.exitCode === null && waited < 60_000, `still waiting for ${pattern}\n${screen}`);
      await sleep(25);
    }
    return screen.match(pattern)[0];
  };

  const page = await context.newPage();
  await page.goto(await shown(/http:\/\/127\.0\.0\.1:\d+\/#[\w-]{43}/));
  await press(page, "MetaMask");
  await shown(/Sui wallet .* Scan it too\? \[y\/N\]/);
  child.stdin.write("y\r");
  await see(page, "Choose your wallet");
  await press(page, "Burner");
  await shown(/Revoke[^\n]*\? \[y\/N\]/);
  child.stdin.write("y\r");
  assert.deepEqual(await closed, [0, null], screen);
  assert.doesNotMatch(screen, /wallet was not scanned/);
  assert.deepEqual(await liveAccounts(), []);
});
