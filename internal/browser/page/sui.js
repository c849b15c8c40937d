// Sui wallets, which follow the Wallet Standard. page.js describes their interface.
const signFeature = "sui:signTransaction";

// findSui calls onFound with each wallet that can sign, and onChanged when a connected one changes.
export function findSui(onFound, onChanged) {
  const app = {
    register(...wallets) {
      for (const wallet of wallets) {
        if (wallet?.features?.[signFeature]) onFound(adaptWallet(wallet, onChanged));
      }
      return () => {}; // The standard expects a function that unregisters them.
    },
  };
  window.addEventListener("wallet-standard:register-wallet", ({ detail }) => detail(app));
  window.dispatchEvent(new CustomEvent("wallet-standard:app-ready", { detail: app }));
}

function adaptWallet(wallet, onChanged) {
  let connectedAccounts = [];
  let subscribed = false;
  const offered = () => (wallet.accounts?.length ? wallet.accounts : connectedAccounts);
  async function connect() {
    if (!subscribed) wallet.features["standard:events"]?.on("change", onChanged);
    subscribed = true;
    connectedAccounts = (await wallet.features["standard:connect"].connect()).accounts;
  }
  return {
    kind: "sui",
    id: `sui ${wallet.id ?? wallet.name}`,
    name: wallet.name,
    icon: wallet.icon,
    connect,
    async reconnect() {
      await wallet.features["standard:disconnect"]?.disconnect();
      await connect();
    },
    // A wallet for several chains also lists accounts that are not Sui's.
    accounts: async () => offered().map((a) => a.address).filter((address) => /^0x[0-9a-f]{64}$/i.test(address)),
    isOn: async () => true, // Each request names its chain.
    async ask({ params, owner, chain }) {
      const account = offered().find((a) => a.address.toLowerCase() === owner);
      const transaction = { toJSON: async () => JSON.stringify(params) };
      const { bytes, signature } = await wallet.features[signFeature].signTransaction({ transaction, account, chain: chain.id });
      return { bytes, signature };
    },
  };
}
