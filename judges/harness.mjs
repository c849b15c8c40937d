// Runs the built binary, named by MAYFLY_BIN, in a throwaway home.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const binary = process.env.MAYFLY_BIN;
assert.ok(binary, "set MAYFLY_BIN to a built mayfly");

// home returns ways to run mayfly on a folder of its own.
export function home(dir = mkdtempSync(join(tmpdir(), "mayfly-judge-"))) {
  // Whatever is not loopback goes to a closed port, so that a mistake cannot reach a public endpoint.
  const offline = { HTTPS_PROXY: "http://127.0.0.1:1", HTTP_PROXY: "http://127.0.0.1:1", NO_PROXY: "", no_proxy: "" };
  const env = { ...process.env, ...offline, MAYFLY_HOME: dir, MAYFLY_KEYRING: "file", MAYFLY_PASSPHRASE: "sandbox" };
  const run = (args, stdin = "") =>
    new Promise((resolve) => {
      const child = execFile(binary, args, { env, maxBuffer: 1 << 28 }, (error, stdout, stderr) =>
        resolve({ status: error ? error.code : 0, stdout, stderr }),
      );
      child.stdin.on("error", () => {}).end(stdin);
    });
  const text = async (...args) => {
    const { status, stdout, stderr } = await run(args);
    assert.equal(status, 0, `mayfly ${args.join(" ")}: ${stderr}`);
    return stdout.trim();
  };
  const json = async (...args) => JSON.parse(await text(...args, "--json"));
  return { dir, env, run, text, json, remove: () => rmSync(dir, { recursive: true, force: true }) };
}

// sandbox serves "mayfly sandbox" until the test ends; services is sandbox.json.
export async function sandbox(t) {
  const mayfly = home();
  const child = spawn(binary, ["sandbox", mayfly.dir], { stdio: "ignore" });
  const exited = once(child, "exit");
  t.after(async () => {
    child.kill("SIGINT");
    await exited;
    mayfly.remove();
  });
  const file = join(mayfly.dir, "sandbox.json");
  while (!existsSync(file)) {
    assert.equal(child.exitCode, null, "the sandbox ended before it was ready");
    await sleep(50);
  }
  return { mayfly, services: JSON.parse(readFileSync(file, "utf8")) };
}

// placeOf gives the flags of "account add" that name one of the sandbox's services.
export const placeOf = ({ protocol, url, owner, owner_key, ...settings }) => [
  ...["--protocol", protocol, "--network", "local", "--url", url],
  ...Object.entries(settings).flatMap(([name, value]) => [`--${name.replaceAll("_", "-")}`, `${value}`]),
];

// owners gives a second home with the account "a" of the sandbox's owner, but not
// its key. The sandbox's own home is the witness of what is live.
export async function owners(t, protocol, ...signing) {
  const { mayfly: witness, services } = await sandbox(t);
  for (const [name, service] of Object.entries(services)) service.protocol = name;
  const [mayfly, service] = [home(), services[protocol]];
  t.after(mayfly.remove);
  await mayfly.text("account", "add", "a", ...placeOf(service), "--owner", service.owner, ...signing);
  const live = async () => (await witness.json("list", "--account", protocol)).sessions.map((s) => s.key);
  return { mayfly, witness, services, service, live };
}
