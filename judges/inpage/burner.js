// Mysten's burner wallet, behind a door at which the judge in burner.mjs sees each request.
import { createDAppKit } from "@mysten/dapp-kit-core";
import { SuiGraphQLClient } from "@mysten/sui/graphql";
import { getWallets, registerWallet } from "@mysten/wallet-standard";

// Its key is drawn at each load, and has to be the same in every tab.
const draw = crypto.getRandomValues.bind(crypto);
crypto.getRandomValues = (bytes) => (bytes.length === 32 ? (bytes.set(window.burner.seed), bytes) : draw(bytes));

// The kit announces the burner only to itself. It never needs its client.
getWallets().on("register", (burner) => {
  if (burner.name !== "Unsafe Burner Wallet") return;
  const sign = burner.features["sui:signTransaction"];
  const [own] = burner.accounts;
  const accounts = [window.burner.address ? { address: window.burner.address, publicKey: new Uint8Array(), chains: own.chains, features: own.features } : own];
  const signTransaction = async (input) => {
    const json = await window.beforeSigning(await input.transaction.toJSON(), input.chain);
    return window.afterSigning(await sign.signTransaction({ ...input, transaction: { toJSON: async () => json } }));
  };
  const features = { ...burner.features, "sui:signTransaction": { ...sign, signTransaction } };
  registerWallet({ version: burner.version, name: "Burner", icon: burner.icon, chains: burner.chains, accounts, features });
});
createDAppKit({
  networks: ["localnet"], enableBurnerWallet: true, slushWalletConfig: null, autoConnect: false,
  createClient: (network) => new SuiGraphQLClient({ network, url: "http://127.0.0.1:9" }),
});
