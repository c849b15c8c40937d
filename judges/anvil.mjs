// A Filecoin-shaped anvil on loopback, shared by the Filecoin judges.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as post } from "node:http";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { devnet } from "@filoz/synapse-core/chains";
import { createTestClient, http, publicActions, walletActions } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { committed } from "./contracts.mjs";

export const registry = "0x5e55100000000000000000000000000000000001";

// The first of anvil's public test accounts, which it keeps unlocked.
export const ownerKey = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80";
export const owner = privateKeyToAccount(ownerKey);

const arch = process.arch === "x64" ? "amd64" : process.arch;
const program = createRequire(import.meta.url).resolve(`@foundry-rs/anvil-${process.platform}-${arch}/bin/anvil`);

// anvil starts a chain with Multicall and a registry: the sandbox's, or the
// runtime bytecode in the file that MAYFLY_REGISTRY_CODE names.
export async function anvil(chainId = devnet.id) {
  const child = spawn(program, ["--host", "127.0.0.1", "--port", "0", "--chain-id", `${chainId}`], { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  let url;
  for await (const line of createInterface(child.stdout)) {
    if (line.startsWith("Listening on ")) {
      url = `http://${line.slice("Listening on ".length)}`;
      break;
    }
  }
  assert.ok(url, "anvil ended before it was ready");
  child.stdout.resume();

  const chain = {
    ...devnet,
    rpcUrls: { default: { http: [url] } },
    contracts: { ...devnet.contracts, sessionKeyRegistry: { ...devnet.contracts.sessionKeyRegistry, address: registry } },
  };
  const client = createTestClient({ mode: "anvil", chain, account: owner, transport: http(url, { timeout: 120_000 }), pollingInterval: 50 })
    .extend(publicActions)
    .extend(walletActions);
  const other = process.env.MAYFLY_REGISTRY_CODE;
  await client.setCode({ address: registry, bytecode: other ? readFileSync(other, "utf8").trim() : committed("Registry") });
  await client.setCode({ address: chain.contracts.multicall3.address, bytecode: committed("Multicall") });
  await client.mine({ blocks: 1 });
  return { url, chain, client, stop: () => (child.kill(), exited) };
}

// accountArgs adds an account called "fil"; rest says who signs.
export const accountArgs = (url, ...rest) => [
  ...["account", "add", "fil", "--protocol", "filecoin", "--network", "anvil", "--url", url],
  ...["--registry", registry, "--chain-id", `${devnet.id}`, ...rest],
];

// relay passes requests on to url, unless step returns an answer of its own.
export async function relay(url, step) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const headers = { "content-type": "application/json" };
    const own = await step(body);
    if (own) return response.writeHead(200, headers).end(JSON.stringify(own));
    post(url, { method: "POST", headers }, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)))
      .on("error", () => response.destroy())
      .end(body);
  });
  await once(server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 }), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}
