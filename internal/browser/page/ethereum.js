// Ethereum wallets, which are discovered by EIP-6963 and called by EIP-1193. page.js describes their interface.
import { isBusy, isRefusal } from "./errors.js";

// How long wallets have to announce themselves before the older window.ethereum is used.
const announceTimeoutMs = 400;
// How long a wallet has to report the chain that it has just agreed to switch to.
const switchDelayMs = 500;

// endsAttempt says that asking the wallet in another way would only pester the user.
const endsAttempt = (error) => isRefusal(error) || isBusy(error);

// findEthereum calls onFound with each wallet, and onChanged when a connected one changes its account or chain.
export function findEthereum(onFound, onChanged) {
  let announced = false;
  window.addEventListener("eip6963:announceProvider", ({ detail }) => {
    if (!detail?.info || !detail.provider) return;
    announced = true;
    onFound(adaptWallet(detail.info, detail.provider, onChanged));
  });
  window.dispatchEvent(new Event("eip6963:requestProvider"));
  setTimeout(() => {
    if (!announced && window.ethereum) onFound(adaptWallet({ uuid: "injected", name: "Browser wallet" }, window.ethereum, onChanged));
  }, announceTimeoutMs);
}

function adaptWallet({ uuid, name, icon }, provider, onChanged) {
  const call = (method, ...params) => provider.request({ method, params });
  let subscribed = false;
  return {
    kind: "ethereum",
    id: `ethereum ${uuid}`,
    name,
    icon,
    async connect() {
      if (!subscribed) {
        provider.on?.("accountsChanged", onChanged);
        provider.on?.("chainChanged", onChanged);
        subscribed = true;
      }
      await call("eth_requestAccounts");
    },
    reconnect: () => chooseAccount(call),
    accounts: () => call("eth_accounts"),
    isOn: (chain) => isOn(call, chain),
    switchTo: (chain) => switchTo(call, chain),
    ask: ({ method, params }) => call(method, ...params),
  };
}

// chooseAccount brings up the wallet's list of accounts. Rabby shows that only to a page that
// is not connected. A wallet that cannot disconnect shows it when asked for the permission again.
async function chooseAccount(call) {
  const permission = { eth_accounts: {} };
  await call("wallet_revokePermissions", permission).catch(() => {});
  const isStillConnected = (await call("eth_accounts")).length > 0;
  if (isStillConnected) {
    try {
      await call("wallet_requestPermissions", permission);
    } catch (error) {
      if (endsAttempt(error)) throw error;
    }
  }
  await call("eth_requestAccounts");
}

const isOn = async (call, chain) => BigInt(await call("eth_chainId")) === BigInt(chain.id);

// arrivesOn is isOn for a wallet that may be slow to report a switch.
async function arrivesOn(call, chain) {
  if (await isOn(call, chain)) return true;
  await new Promise((resolve) => setTimeout(resolve, switchDelayMs));
  return isOn(call, chain);
}

// switchTo selects a chain, and offers to add it if that fails. Wallets do not agree on the
// error for a chain that they lack, and some give none.
async function switchTo(call, chain) {
  const select = () => call("wallet_switchEthereumChain", { chainId: chain.id });
  try {
    await select();
    if (!chain.url || (await arrivesOn(call, chain))) return;
  } catch (error) {
    if (endsAttempt(error) || !chain.url) throw error;
  }
  await call("wallet_addEthereumChain", {
    chainId: chain.id,
    chainName: chain.name,
    rpcUrls: [chain.url],
    nativeCurrency: { name: chain.coin, symbol: chain.coin, decimals: 18 },
    ...(chain.explorer && { blockExplorerUrls: [chain.explorer] }),
  });
  // Adding a chain selects it in some wallets only.
  if (!(await isOn(call, chain))) await select();
}
