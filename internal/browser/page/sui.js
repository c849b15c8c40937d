// Sui wallets, by the Wallet Standard.
const feature = "sui:signTransaction";

export function findSui(found, changed) {
  const app = {
    register(...wallets) {
      for (const w of wallets) if (w?.features?.[feature]) found(wallet(w, changed));
      return () => {};
    },
  };
  window.addEventListener("wallet-standard:register-wallet", ({ detail }) => detail(app));
  window.dispatchEvent(new CustomEvent("wallet-standard:app-ready", { detail: app }));
}

function wallet(w, changed) {
  let connected = [];
  let following = false;
  const offered = () => (w.accounts?.length ? w.accounts : connected);
  async function connect() {
    if (!following) w.features["standard:events"]?.on("change", changed);
    following = true;
    connected = (await w.features["standard:connect"].connect()).accounts;
  }
  return {
    kind: "sui", id: `sui ${w.id ?? w.name}`, name: w.name, icon: w.icon, connect,
    async reconnect() {
      await w.features["standard:disconnect"]?.disconnect();
      await connect();
    },
    // A wallet for several chains also lists accounts that are not Sui's.
    accounts: async () => offered().map((a) => a.address).filter((address) => /^0x[0-9a-f]{64}$/i.test(address)),
    isOn: async () => true, // each request names its chain
    async ask({ params, owner, chain }) {
      const account = offered().find((a) => a.address.toLowerCase() === owner);
      const transaction = { toJSON: async () => JSON.stringify(params) };
      const { bytes, signature } = await w.features[feature].signTransaction({ transaction, account, chain: chain.id });
      return { bytes, signature };
    },
  };
}
