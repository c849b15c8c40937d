// Times listing many Filecoin keys on anvil behind a delay, as whole processes:
//
//   MAYFLY_BIN=$PWD/mayfly node judges/bench-filecoin.mjs [KEYS [RUNS]]
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import * as sdk from "@filoz/synapse-core/session-key";
import { encodeFunctionData, numberToHex } from "viem";
import { accountArgs, anvil, owner, registry, relay } from "./anvil.mjs";
import { home } from "./harness.mjs";

const [keys = 1000, runs = 5] = process.argv.slice(2).map(Number);
const delay = 50;

async function seed({ client, chain }) {
  const perBlock = 50;
  await client.setAutomine(false);
  for (let n = 1; n <= keys; n++) {
    const call = sdk.loginCall({ chain, address: numberToHex(0x10000 + n, { size: 20 }) });
    const params = [{ from: owner.address, to: registry, data: encodeFunctionData(call), gas: numberToHex(200_000) }];
    await client.request({ method: "eth_sendTransaction", params });
    if (n % perBlock === 0 || n === keys) await client.mine({ blocks: 1 });
  }
}

const chain = await anvil();
const [blank, used] = [home(), home()];
let requests = 0;
const slow = await relay(chain.url, () => (requests++, sleep(delay)));
try {
  await seed(chain);
  await blank.text(...accountArgs(slow.url, "--owner", owner.address));

  async function list() {
    const { sessions, accounts } = await used.json("list");
    assert.ok(accounts[0].complete);
    return sessions.filter((s) => s.state === "active").length;
  }
  async function baseline() {
    const script = fileURLToPath(new URL("bench-synapse.mjs", import.meta.url));
    return Number((await promisify(execFile)(process.execPath, [script, slow.url, registry, owner.address])).stdout);
  }
  const contenders = { "synapse-core": baseline, "mayfly, cold": list, "mayfly, warm": list };
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let run = 0; run < runs; run++) {
    used.remove();
    cpSync(join(blank.dir, "config.toml"), join(used.dir, "config.toml"));
    for (const [name, count] of Object.entries(contenders)) {
      requests = 0;
      const began = performance.now();
      assert.equal(await count(), keys, name);
      samples[name].push({ ms: performance.now() - began, requests });
    }
  }

  const median = (name) => samples[name].toSorted((a, b) => a.ms - b.ms)[runs >> 1];
  console.log(`${keys} keys on anvil behind ${delay} ms; the median of ${runs} runs`);
  for (const name of Object.keys(contenders)) {
    const { ms, requests } = median(name);
    const ratio = median("synapse-core").ms / ms;
    console.log(`${name.padEnd(13)} ${ms.toFixed(0).padStart(6)} ms ${`${requests}`.padStart(6)} requests ${ratio.toFixed(1).padStart(6)}x`);
  }
} finally {
  slow.stop();
  await chain.stop();
  blank.remove();
  used.remove();
}
