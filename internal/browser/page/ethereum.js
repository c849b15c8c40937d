// Ethereum wallets, which are discovered by EIP-6963 and called by EIP-1193. page.js describes their interface.
const userRejected = 4001;
const unknownChain = 4902;
// How long wallets have to announce themselves before the older window.ethereum is used.
const announceTimeoutMs = 400;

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
    // MetaMask shows its list of accounts only when asked for the permission again.
    async reconnect() {
      await call("wallet_requestPermissions", { eth_accounts: {} }).catch((error) => {
        if (error?.code === userRejected) throw error;
        return call("eth_requestAccounts");
      });
    },
    accounts: () => call("eth_accounts"),
    isOn: async (chain) => BigInt(await call("eth_chainId")) === BigInt(chain.id),
    async switchTo(chain) {
      const select = () => call("wallet_switchEthereumChain", { chainId: chain.id });
      await select().catch(async (error) => {
        const isUnknownChain = error?.code === unknownChain || error?.data?.originalError?.code === unknownChain;
        if (!isUnknownChain || !chain.url) throw error;
        await call("wallet_addEthereumChain", {
          chainId: chain.id,
          chainName: chain.name,
          rpcUrls: [chain.url],
          nativeCurrency: { name: chain.coin, symbol: chain.coin, decimals: 18 },
          ...(chain.explorer && { blockExplorerUrls: [chain.explorer] }),
        });
        await select();
      });
    },
    ask: ({ method, params }) => call(method, ...params),
  };
}
