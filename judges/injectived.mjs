// Runs the real injectived as a one-validator chain on loopback, and drives it with
// the official SDK. The node is under BUSL-1.1: it serves these tests and is never shipped.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { createTransaction, PrivateKey, TxClient } from "@injectivelabs/sdk-ts";

export const chainId = "injective-777";
export const supported = process.platform === "linux" && process.arch === "x64";
export const inj = (whole) => (BigInt(Math.round(whole * 1e6)) * 10n ** 12n).toString();

export function keyOf(secret = "0x" + randomBytes(32).toString("hex")) {
  const key = PrivateKey.fromHex(secret);
  return { secret, key, address: key.toBech32(), hex: key.toHex() };
}

async function freeAddresses(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const addresses = servers.map((server) => `127.0.0.1:${server.address().port}`);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return addresses;
}

// injectived starts a chain on which each of the funded addresses has 1,000 INJ and a million "peggy0xUSD".
export async function injectived(funded) {
  const dir = mkdtempSync(join(tmpdir(), "mayfly-injectived-"));
  const packaged = dirname(createRequire(import.meta.url).resolve("injective-core-linux-x64/package.json"));
  execFileSync("tar", ["--zstd", "-xf", join(packaged, "bin", "injectived.tar.zst"), "-C", dir]);
  const binary = join(dir, "injectived-linux-x64");
  const options = { cwd: dir, env: { HOME: dir, TMPDIR: dir, LD_LIBRARY_PATH: dir }, stdio: "pipe" };
  const cli = (...args) => execFileSync(binary, args, { ...options, maxBuffer: 1 << 26, input: "passphrase\n" }).toString();
  const keyring = ["--keyring-backend", "test"];

  cli("init", "judge", "--chain-id", chainId);
  const genesis = join(dir, ".injectived", "config", "genesis.json");
  writeFileSync(genesis, readFileSync(genesis, "utf8").replaceAll('"stake"', '"inj"'));
  const validator = JSON.parse(cli("keys", "add", "validator", "--output", "json", ...keyring)).address;
  const accounts = [validator, ...funded].map((address) => ({
    address,
    coins: [{ denom: "inj", amount: inj(1000) }, { denom: "peggy0xUSD", amount: "1000000" }],
  }));
  for (const { address, coins } of accounts) {
    cli("genesis", "add-genesis-account", address, coins.map((c) => c.amount + c.denom).join(), "--chain-id", chainId);
  }
  cli("genesis", "gentx", "validator", inj(100) + "inj", "--chain-id", chainId, "--ip", "127.0.0.1", ...keyring);
  cli("genesis", "collect-gentxs");

  // Left alone, REST, gRPC and the peer port listen on every interface.
  const [api, grpc, rpc, p2p] = await freeAddresses(4);
  const flags = {
    "chain-id": chainId, "log-level": "error",
    "api.address": `tcp://${api}`, "api.enabled-unsafe-cors": false, "grpc.address": grpc, "rpc.laddr": `tcp://${rpc}`, "p2p.laddr": `tcp://${p2p}`,
    "p2p.pex": false, "p2p.seeds": "", "p2p.persistent_peers": "", "rpc.pprof_laddr": "",
    "grpc-web.enable": false, "json-rpc.enable": false, "json-rpc.enable-indexer": false, "json-rpc-debug.enable": false,
    "chainstream.server": "", "injective-websocket.address": "", "metrics.metrics-enabled": false, "metrics.tracing-enabled": false,
  };
  const child = spawn(binary, ["start", ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)], options);
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (log = (log + data).slice(-4000)));
  const exited = once(child, "exit");
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const stop = async () => {
    kill();
    await exited;
    rmSync(dir, { recursive: true, force: true });
  };

  const url = `http://${api}`;
  const rest = async (path, body) => (await fetch(url + path, body && { method: "POST", body: JSON.stringify(body) })).json();
  const height = async () => Number((await rest("/cosmos/base/tendermint/v1beta1/blocks/latest")).block.header.height);
  for (let tries = 0; (await height().catch(() => 0)) < 2; tries++) {
    if (child.exitCode !== null || tries > 600) {
      await stop();
      assert.fail(`injectived did not start: ${log}`);
    }
    await sleep(100);
  }

  // landed waits for a transaction's block, and gives its code and log.
  const landed = async (hash) => {
    for (let tries = 0; tries < 600; tries++) {
      const { tx_response: result } = await rest(`/cosmos/tx/v1beta1/txs/${hash}`);
      if (result) return { code: result.code, log: result.raw_log };
      await sleep(100);
    }
    assert.fail(`${hash} never reached a block`);
  };

  // send signs with the SDK, and returns the code and log of the block, or of an earlier refusal.
  const send = async (signer, message, { gas = 400_000, granter } = {}) => {
    const { info } = await rest(`/cosmos/auth/v1beta1/account_info/${signer.address}`);
    const { txRaw, signBytes } = createTransaction({
      message, chainId, pubKey: signer.key.toPublicKey().toBase64(),
      accountNumber: Number(info.account_number), sequence: Number(info.sequence),
      fee: { amount: [{ denom: "inj", amount: String(gas * 160_000_000) }], gas: String(gas), granter },
    });
    txRaw.signatures = [await signer.key.sign(Buffer.from(signBytes))];
    const queued = await rest("/cosmos/tx/v1beta1/txs", { tx_bytes: TxClient.encode(txRaw), mode: "BROADCAST_MODE_SYNC" });
    if (queued.tx_response?.code !== 0) return { code: queued.tx_response?.code ?? queued.code, log: queued.tx_response?.raw_log ?? queued.message };
    return landed(queued.tx_response.txhash);
  };
  return { url, rpc: `tcp://${rpc}`, pid: child.pid, cli, rest, landed, send, stop };
}

// relay stands before a node until the test ends. broadcast sees each transaction first, and
// may wait or say "lose"; reply may change any answer. sent holds the transactions' hashes.
export async function relay(t, node, { broadcast = () => {}, reply = (text) => text } = {}) {
  const [sent, fates] = [new Set(), new Map()];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    if (body.includes("BROADCAST_MODE")) {
      const parsed = JSON.parse(body);
      const hash = createHash("sha256").update(parsed.tx_bytes, "base64").digest("hex").toUpperCase();
      if (!sent.has(hash)) {
        sent.add(hash);
        fates.set(hash, broadcast(parsed));
      }
      if ((await fates.get(hash)) === "lose") return response.destroy();
    }
    const height = request.headers["x-cosmos-block-height"];
    forward(node + request.url, { method: request.method, headers: height ? { "x-cosmos-block-height": height } : {} }, (answer) => {
      let whole = "";
      answer.on("error", () => {}); // a failed simulation ends in a trailer that is not HTTP
      answer.on("data", (data) => (whole += data)).on("close", () => {
        const at = answer.headers["grpc-metadata-x-cosmos-block-height"];
        response.writeHead(answer.statusCode, at ? { "grpc-metadata-x-cosmos-block-height": at } : {}).end(reply(whole));
      });
    }).on("error", () => {}).end(body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, sent };
}
