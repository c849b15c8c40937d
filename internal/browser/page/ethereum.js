// Ethereum wallets: found by EIP-6963, spoken to by EIP-1193.
const unknownChain = 4902;

export function findEthereum(found, changed) {
  let announced = false;
  window.addEventListener("eip6963:announceProvider", ({ detail }) => {
    if (!detail?.info || !detail.provider) return;
    announced = true;
    found(wallet(detail.info, detail.provider, changed));
  });
  window.dispatchEvent(new Event("eip6963:requestProvider"));
  setTimeout(() => {
    if (!announced && window.ethereum) found(wallet({ uuid: "injected", name: "Browser wallet" }, window.ethereum, changed));
  }, 400);
}

function wallet({ uuid, name, icon }, provider, changed) {
  const call = (method, ...params) => provider.request({ method, params });
  let following = false;
  return {
    kind: "ethereum", id: `ethereum ${uuid}`, name, icon,
    async connect() {
      if (!following) for (const event of ["accountsChanged", "chainChanged"]) provider.on?.(event, changed);
      following = true;
      await call("eth_requestAccounts");
    },
    // MetaMask shows its list of accounts only when asked for the permission anew.
    async reconnect() {
      await call("wallet_requestPermissions", { eth_accounts: {} }).catch((error) => {
        if (error?.code === 4001) throw error;
        return call("eth_requestAccounts");
      });
    },
    accounts: () => call("eth_accounts"),
    isOn: async (chain) => BigInt(await call("eth_chainId")) === BigInt(chain.id),
    async switchTo(chain) {
      const select = () => call("wallet_switchEthereumChain", { chainId: chain.id });
      await select().catch(async (error) => {
        if (![error?.code, error?.data?.originalError?.code].includes(unknownChain) || !chain.url) throw error;
        await call("wallet_addEthereumChain", {
          chainId: chain.id, chainName: chain.name, rpcUrls: [chain.url],
          nativeCurrency: { name: chain.coin, symbol: chain.coin, decimals: 18 },
          ...(chain.explorer && { blockExplorerUrls: [chain.explorer] }),
        });
        await select();
      });
    },
    ask: ({ method, params }) => call(method, ...params),
  };
}
