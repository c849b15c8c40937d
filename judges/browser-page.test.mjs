// The page and its server, whatever is signed.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { bundle, launchOptions, press, profile, see, start } from "./browser.mjs";
import { home } from "./harness.mjs";
import { metamask } from "./metamask.mjs";
import { ownerKey, owner } from "./anvil.mjs";

// asking starts a run that wants an address, and needs no service.
function asking(t, env, ...flags) {
  const mayfly = home();
  t.after(mayfly.remove);
  return { mayfly, run: start(t, mayfly, ["account", "add", "a", "--protocol", "nitronode", "--url", "ws://127.0.0.1:9/ws", "--browser", ...flags], env) };
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

test("with no wallet the page says so, and moves to a browser that has one", async (t) => {
  const { run } = asking(t);
  const page = await run.open(await profile(t));
  await see(page, "No Ethereum wallet found", "no-wallet");
  assert.equal(new URL(page.url()).hash, "");
  await press(page, "Use another browser");
  await see(page, "Open this link in the other browser", "move");
  const other = await (await profile(t, metamask(ownerKey))).newPage();
  const loaded = [];
  other.on("request", (r) => loaded.push(r.url()));
  await other.goto(await page.locator("#status code").textContent());
  await see(page, "This tab is not in use");
  await press(other, "MetaMask");
  assert.equal((await run.ended).status, 0, run.stderr);
  assert.match(run.stdout, new RegExp(`^Saved a: .* ${owner.address} \\(browser\\)\n$`));
  assert.deepEqual(loaded.filter((url) => !url.startsWith(new URL(other.url()).origin)), []);
});

test("a link works once, a reload keeps the tab, and Ctrl+C ends the page", async (t) => {
  const { run } = asking(t);
  const context = await profile(t, metamask(ownerKey));
  const page = await run.open(context);
  await see(page, "Choose your wallet");
  const second = await run.open(context);
  await see(second, "This link has been used", "used");
  await see(second, "Use another browser");
  await page.reload();
  await see(page, "Choose your wallet");
  run.child.kill("SIGINT");
  assert.equal((await run.ended).status, 1);
  await see(page, "The run was interrupted");
});

test("with site data blocked, the tab survives a reload and its own link", async (t) => {
  const { mayfly, run } = asking(t);
  const userData = join(mayfly.dir, "chromium");
  mkdirSync(join(userData, "Default"), { recursive: true });
  const block = 2;
  writeFileSync(join(userData, "Default", "Preferences"), JSON.stringify({ profile: { default_content_setting_values: { cookies: block } } }));
  const context = await chromium.launchPersistentContext(userData, launchOptions);
  try {
    await metamask(ownerKey).install(context);
    const page = await run.open(context);
    await see(page, "Choose your wallet");
    await assert.rejects(page.evaluate(() => sessionStorage.length), /SecurityError/);
    await page.reload();
    await see(page, "Choose your wallet");
    await Promise.all([page.waitForEvent("load"), page.goto(await run.link())]);
    await press(page, "MetaMask");
    assert.equal((await run.ended).status, 0, run.stderr);
  } finally {
    await context.close();
  }
});

test("the server answers only its own page", async (t) => {
  const { run } = asking(t);
  const link = new URL(await run.link());
  const ask = (path, headers, body = "{}") =>
    new Promise((resolve) => {
      const all = { Origin: link.origin, "Mayfly-Token": link.hash.slice(1), ...headers };
      request(link.origin + path, { method: "POST", headers: all }, (reply) => resolve(reply.resume())).end(body);
    });
  for (const headers of [{ Host: "wallet.example", Origin: "http://wallet.example" }, { Origin: "http://wallet.example" }, { Origin: "null" }, { "Mayfly-Token": "guess" }]) {
    assert.equal((await ask("/claim", headers)).statusCode, 403, JSON.stringify(headers));
  }
  assert.equal((await ask("/poll")).statusCode, 403);
  assert.equal((await ask("/claim", {}, `{"result":"${"0".repeat(300_000)}"}`)).statusCode, 413);

  // Another site in the same browser can neither frame it nor call it, even with the token.
  const site = createServer((_, response) => response.setHeader("content-type", "text/html").end(`<iframe src="${link}"></iframe>`));
  await once(site.listen(0, "127.0.0.1"), "listening");
  t.after(() => site.close().closeAllConnections());
  const context = await profile(t, metamask(ownerKey));
  const foreign = await context.newPage();
  await foreign.goto(`http://127.0.0.1:${site.address().port}`);
  await assert.rejects(foreign.evaluate(([url, token]) => fetch(url, { method: "POST", headers: { "Mayfly-Token": token }, body: "{}" }), [`${link.origin}/claim`, link.hash.slice(1)]));

  const page = await run.open(context);
  await see(page, "Choose your wallet");
  assert.equal(await page.evaluate(() => (document.body.append(Object.assign(document.createElement("script"), { text: "window.ran = true" })), window.ran)), undefined);
  await press(page, "Skip this request");
  await press(page, "Go on without it");
  assert.equal((await run.ended).status, 1);
});

test("over SSH it prints the forward of a fixed port, and opens nothing", async (t) => {
  const port = await freePort();
  const { run } = asking(t, { SSH_CONNECTION: "192.0.2.1 50000 192.0.2.2 22" }, "--browser-port", `${port}`);
  const page = await (await profile(t, metamask(ownerKey))).newPage();
  await page.goto(await run.link());
  const second = await asking(t, { MAYFLY_BROWSER_PORT: `${port}` }).run.ended;
  assert.match(second.stderr, /cannot have port/);
  await press(page, "MetaMask");
  assert.equal((await run.ended).status, 0, run.stderr);
  assert.match(run.stderr, new RegExp(`ssh -N -L ${port}:127.0.0.1:${port} 192.0.2.2`));
  assert.deepEqual(run.opened(), []);
});

// An init script escapes the page's policy, and an extension's script does not.
test("an extension's wallet appears under the page's content policy", async (t) => {
  const { mayfly, run } = asking(t);
  const extension = join(mayfly.dir, "extension");
  mkdirSync(extension);
  const script = { matches: ["http://127.0.0.1/*"], js: ["wallet.js"], run_at: "document_start", world: "MAIN" };
  writeFileSync(join(extension, "manifest.json"), JSON.stringify({ manifest_version: 3, name: "Wallet", version: "1", content_scripts: [script] }));
  writeFileSync(join(extension, "wallet.js"), await bundle("metamask"));
  const args = [...launchOptions.args, `--load-extension=${extension}`];
  const context = await chromium.launchPersistentContext("", { ...launchOptions, args, ignoreDefaultArgs: ["--disable-extensions"] });
  t.after(() => context.close());
  await metamask(ownerKey).install({ exposeFunction: context.exposeFunction.bind(context), addInitScript() {} });
  await press(await run.open(context), "MetaMask");
  assert.equal((await run.ended).status, 0, run.stderr);
});
