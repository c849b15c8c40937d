// How Ethereum wallets differ, as far as the page can tell. metamask.mjs plays any of these, and
// MAYFLY_WALLET chooses the one that every browser judge runs under. They are imitations,
// written from the wallets' sources and bug reports.
import assert from "node:assert/strict";

const metamask = {
  // The answer to a switch to a chain that it lacks. With null it reports success, and stays where it is.
  unknownChain: { code: 4902, message: "Unrecognized chain ID" },
  // Whether adding a chain also selects it.
  addSelects: false,
  // Whether wallet_requestPermissions shows the list of accounts, and whether a page can disconnect.
  picksOnRequest: true,
  canDisconnect: true,
  // The answer to any prompt while a judge has set wallet.busy.
  busy: { code: -32002, message: "Request of type 'wallet_requestPermissions' already pending for origin. Please wait." },
  // The answer to a request to sign while a judge has set wallet.faulty. Its dialog has closed by then.
  fault: { code: -32603, message: "Internal JSON-RPC error." },
  // The size of typed data at which it fails.
  typedDataLimit: Infinity,
  // What it gives for a signature while a judge has set wallet.asContract.
  contractSignature: `0x${"5a".repeat(130)}`,
};

const differences = {
  metamask: {},
  "metamask-mobile": { unknownChain: { code: -32603, message: "Unrecognized chain ID", data: { originalError: { code: 4902 } } }, canDisconnect: false },
  "silent-switch": { unknownChain: null },
  rabby: { picksOnRequest: false, addSelects: true, busy: { code: 4001, message: "please request after current approval resolve" } },
  rainbow: { unknownChain: { code: -32600, message: "Chain Id not supported" } },
  coinbase: {
    unknownChain: { code: -32603, message: "Unrecognized chain ID" }, addSelects: true, canDisconnect: false,
    contractSignature: `0x${"5a".repeat(320)}${"6492".repeat(16)}`,
  },
  ledger: { fault: { code: -32603, message: "Please enable Blind signing or Contract data in the Ethereum app Settings" } },
  trezor: { fault: { code: -32603, message: "Device disconnected during action" }, typedDataLimit: 20_000 },
};

export const walletProfiles = Object.fromEntries(Object.entries(differences).map(([name, own]) => [name, { ...metamask, ...own }]));

export const defaultProfile = process.env.MAYFLY_WALLET || "metamask";
assert.ok(defaultProfile in walletProfiles, `MAYFLY_WALLET must be one of ${Object.keys(walletProfiles).join(", ")}`);
