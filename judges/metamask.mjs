// An Ethereum wallet of MetaMask's provider, request checks and signer. Approving,
// switching chains and broadcasting are ours, and a test changes them at will. wallets.mjs has
// the profiles by which it plays other wallets. It calls itself MetaMask under all of them.
import { createWalletMiddleware } from "@metamask/eth-json-rpc-middleware";
import { personalSign, signTypedData } from "@metamask/eth-sig-util";
import { JsonRpcEngineV2 } from "@metamask/json-rpc-engine/v2";
import { createPublicClient, http, toHex } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { bundle } from "./browser.mjs";
import { defaultProfile, walletProfiles } from "./wallets.mjs";

export const failure = (code, message) => Object.assign(new Error(message), { code });
export const declined = () => Promise.reject(failure(4001, "User rejected the request."));

const fail = ({ message, ...fields }) => {
  throw Object.assign(new Error(message), fields);
};

export function metamask(key, profileName = defaultProfile) {
  const traits = walletProfiles[profileName];
  let context;
  let connected = false;
  const tell = (method, params) =>
    Promise.all(context.pages().map((page) => page.evaluate((n) => window.hearExtension(n), { jsonrpc: "2.0", method, params }).catch(() => {})));
  const accounts = () => (connected ? [privateKeyToAccount(wallet.key).address.toLowerCase()] : []);
  const privateKey = () => Buffer.from(wallet.key.slice(2), "hex");

  const wallet = {
    name: "MetaMask", key, chainId: "0x1",
    chains: new Map([["0x1", undefined]]), // to the URL of each
    prompts: [], // the methods that came before the user
    calls: [], // every method that the page called
    sent: [], // hashes
    busy: false, faulty: false, asContract: false, // see wallets.mjs
    pickAccount: () => {}, // called when the user is shown the list of accounts
    approve: async () => {},
    approveChain: async () => {},
    // send signs with the nonce and fees that it is given.
    async send(tx) {
      const numbers = Object.fromEntries(["value", "gas", "maxFeePerGas", "maxPriorityFeePerGas"].map((name) => [name, BigInt(tx[name])]));
      const serializedTransaction = await privateKeyToAccount(wallet.key).signTransaction({ ...tx, ...numbers, nonce: Number(tx.nonce), chainId: Number(tx.chainId) });
      wallet.sent.push(await wallet.node().sendRawTransaction({ serializedTransaction }));
      return wallet.sent.at(-1);
    },
    node: () => createPublicClient({ transport: http(wallet.chains.get(wallet.chainId)) }),
    async select(other) {
      wallet.key = other;
      await tell("metamask_accountsChanged", accounts());
    },
    async selectChain(chainId) {
      wallet.chainId = chainId;
      await tell("metamask_chainChanged", { chainId, networkVersion: `${Number(chainId)}`, isConnected: true });
    },
    async install(into) {
      context = into;
      await context.exposeFunction("askExtension", answer);
      await context.addInitScript(await bundle("metamask"));
    },
  };

  // prompted has approve see a request first. What that returns, if anything, is the answer.
  const prompted = (act) => async (params, request) => {
    if (wallet.busy) fail(traits.busy);
    wallet.prompts.push(request.method);
    if (wallet.faulty) fail(traits.fault);
    if (wallet.asContract && request.method !== "eth_sendTransaction") return traits.contractSignature;
    return (await wallet.approve(params, request.method)) ?? act(params);
  };
  const onChain = (chainId) => {
    if (chainId !== undefined && toHex(BigInt(chainId)) !== wallet.chainId) throw failure(-32602, "Provided chainId must match the active chainId");
  };
  const checked = JsonRpcEngineV2.create({
    middleware: [
      createWalletMiddleware({
        getAccounts: async () => accounts(),
        processPersonalMessage: prompted(({ data }) => personalSign({ privateKey: privateKey(), data })),
        processTypedMessageV4: prompted(({ data }) => {
          const typed = JSON.parse(data);
          onChain(typed.domain.chainId);
          if (JSON.stringify(typed.message).length >= traits.typedDataLimit) throw failure(-32603, "Failed to decode message: memory allocation failed");
          return signTypedData({ privateKey: privateKey(), data: typed, version: "V4" });
        }),
        processTransaction: prompted((tx) => (onChain(tx.chainId), wallet.send(tx))),
      }),
    ],
  });
  function showAccounts() {
    if (wallet.busy) fail(traits.busy);
    wallet.pickAccount();
    connected = true;
  }
  const own = {
    metamask_getProviderState: () => ({ accounts: accounts(), chainId: wallet.chainId, networkVersion: `${Number(wallet.chainId)}`, isConnected: true }),
    eth_chainId: () => wallet.chainId,
    eth_requestAccounts() {
      if (!connected) showAccounts();
      return accounts();
    },
    wallet_requestPermissions() {
      if (traits.picksOnRequest) showAccounts();
      return [{ parentCapability: "eth_accounts" }];
    },
    async wallet_revokePermissions() {
      if (!traits.canDisconnect) throw failure(-32601, "Method not found");
      connected = false;
      await tell("metamask_accountsChanged", []);
    },
    async wallet_switchEthereumChain({ chainId }) {
      if (!wallet.chains.has(chainId)) return traits.unknownChain && fail(traits.unknownChain);
      await wallet.approveChain();
      await wallet.selectChain(chainId);
    },
    async wallet_addEthereumChain({ chainId, rpcUrls }) {
      wallet.chains.set(chainId, rpcUrls[0]);
      if (traits.addSelects) await own.wallet_switchEthereumChain({ chainId });
    },
  };
  async function answer(request) {
    const { id, method, params } = request;
    wallet.calls.push(method);
    try {
      const result = await (own[method] ? own[method](params?.[0]) : checked.handle(request, { context: { origin: "http://127.0.0.1" } }));
      return { jsonrpc: "2.0", id, result: result ?? null };
    } catch (error) {
      return { jsonrpc: "2.0", id, error: { code: Number.isInteger(error.code) ? error.code : -32603, message: error.message, data: error.data } };
    }
  }
  return wallet;
}
