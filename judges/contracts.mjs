// Compiles the sandbox's contracts. Run it to rewrite the bytecode beside them:
//
//   node judges/contracts.mjs
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const contracts = ["Registry", "Multicall"];

const file = (name) => new URL(`../internal/sandbox/evm/contracts/${name}`, import.meta.url);

// committed returns the runtime bytecode that the binary embeds.
export const committed = (name) => `0x${readFileSync(file(`${name}.hex`), "utf8").trim()}`;

export async function compile(name) {
  const { default: solc } = await import("solc");
  const input = {
    language: "Solidity",
    sources: { [name]: { content: readFileSync(file(`${name}.sol`), "utf8") } },
    settings: {
      evmVersion: "cancun",
      viaIR: true,
      optimizer: { enabled: true, runs: 1_000_000 },
      // Without the source's hash, comments and line ends do not change the bytes.
      metadata: { appendCBOR: false },
      outputSelection: { "*": { "*": ["abi", "evm.deployedBytecode.object"] } },
    },
  };
  const output = JSON.parse(solc.compile(JSON.stringify(input)));
  assert.deepEqual(output.errors?.filter((e) => e.severity === "error") ?? [], []);
  const { abi, evm } = output.contracts[name][name];
  return { abi, code: `0x${evm.deployedBytecode.object}` };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const name of contracts) writeFileSync(file(`${name}.hex`), `${(await compile(name)).code.slice(2)}\n`);
}
