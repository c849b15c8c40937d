// Runs the binary with its signing page in headless Chromium. CHROMIUM names the
// program, and MAYFLY_SCREENSHOTS a folder for pictures of the page's states.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { binary } from "./harness.mjs";

export const launchOptions = {
  executablePath: process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium || command -v google-chrome"], { encoding: "utf8" }).trim(),
  args: ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
};

let launched;
after(async () => (await launched)?.close());

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const bundles = new Map();

// bundle builds a script of inpage/ for the browser.
export function bundle(name) {
  if (!bundles.has(name)) {
    const options = { entryPoints: [here(`inpage/${name}.js`)], bundle: true, write: false, inject: [here("inpage/node.js")], define: { global: "globalThis" } };
    bundles.set(name, build(options).then((built) => built.outputFiles[0].text));
  }
  return bundles.get(name);
}

// profile is a browser with some wallets in it. Each has a name and install(context).
export async function profile(t, ...wallets) {
  launched ??= chromium.launch(launchOptions);
  const context = await (await launched).newContext({ viewport: { width: 760, height: 720 } });
  t.after(() => context.close());
  for (const wallet of wallets) await wallet.install(context);
  return context;
}

// start runs mayfly, whose $BROWSER only notes the links that it is given.
export const start = (t, mayfly, args, env = {}) => launch(t, mayfly, [binary, ...args], env, "ignore");

// startOnTerminal is start on a pseudo-terminal, which util-linux's script provides. All output is in stdout.
export function startOnTerminal(t, mayfly, args) {
  const quoted = [binary, ...args].map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  const command = ["script", "-qefc", `stty cols 120 rows 40; exec ${quoted.join(" ")}`, "/dev/null"];
  const run = launch(t, mayfly, command, { SHELL: "/bin/sh", TERM: "xterm" }, "pipe");
  run.child.stdin.on("error", () => {});
  run.type = (keys) => run.child.stdin.write(keys);
  return run;
}

function launch(t, mayfly, [program, ...args], env, stdin) {
  const [opener, noted] = [join(mayfly.dir, "opener"), join(mayfly.dir, "links")];
  rmSync(noted, { force: true });
  if (!existsSync(opener)) writeFileSync(opener, `#!/bin/sh\necho "$1" >>'${noted}'\necho noise\n`, { mode: 0o700 });
  const child = spawn(program, args, { env: { ...mayfly.env, SSH_CONNECTION: "", SSH_TTY: "", BROWSER: opener, ...env }, stdio: [stdin, "pipe", "pipe"] });
  t.after(() => child.kill("SIGKILL"));
  const run = { child, stdout: "", stderr: "", opened: () => (existsSync(noted) ? readFileSync(noted, "utf8").trim().split("\n") : []) };
  for (const stream of ["stdout", "stderr"]) child[stream].on("data", (text) => (run[stream] += text));
  run.ended = once(child, "close").then(([status]) => Object.assign(run, { status, over: true }));
  run.until = async (what) => {
    for (let waited = 0; !(await what()); waited += 25) {
      assert.ok(!run.over && waited < 120_000, `still waiting for ${what}\n${run.stderr}${run.stdout}`);
      await sleep(25);
    }
    return what();
  };
  run.link = () => run.until(() => (run.stderr + run.stdout).match(/http:\/\/127\.0\.0\.1:\d+\/#[\w-]{43}/)?.[0]);
  // open loads the printed link, which must be the one that the browser was given.
  run.open = async (context) => {
    const link = await run.link();
    assert.equal(await run.until(() => run.opened()[0]), link);
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    await page.goto(link);
    return page;
  };
  return run;
}

export const press = (page, name) => page.getByRole("button", { name }).click();

// see waits for a text, and keeps a picture if it is given a name for one.
export async function see(page, text, picture) {
  await page.getByText(text).first().waitFor();
  for (const colorScheme of picture && process.env.MAYFLY_SCREENSHOTS ? ["dark", "light"] : []) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(process.env.MAYFLY_SCREENSHOTS, `${picture}-${colorScheme}.png`) });
  }
}

// gradeOn gives the kind of result that the page shows: "success", "partial", "failure" or "".
export const gradeOn = (page) => page.locator("article").evaluate((card) => card.className);

// signed runs a command to its end in one tab, choosing the named wallets in turn. It tries
// nothing again, and checks that the page ends as the command does.
export async function signed(t, mayfly, context, wallets, args) {
  const run = start(t, mayfly, args);
  const page = await run.open(context);
  for (const wallet of [wallets].flat()) await press(page, wallet.name);
  const goOn = () => page.getByRole("button", { name: "Go on without it" }).click({ timeout: 0 }).then(goOn, () => {});
  goOn();
  await run.ended;
  await see(page, "You can close this tab");
  const grade = await gradeOn(page);
  assert.equal(grade === "partial" || grade === "failure", run.status !== 0, `the page shows "${grade}" for exit status ${run.status}`);
  await page.close();
  assert.equal(run.opened().length, 1, "one tab serves a whole run");
  return run;
}

// succeeds gives the JSON that a run printed.
export function succeeds(run) {
  assert.equal(run.status, 0, run.stderr + run.stdout);
  return JSON.parse(run.stdout);
}
