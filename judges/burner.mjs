// Mysten's burner wallet with a known key. A test may change what goes in and what comes out.
import { decodeSuiPrivateKey } from "@mysten/sui/cryptography";
import { bundle } from "./browser.mjs";

// With address, it claims that account in place of its key's.
export function burner(key, address) {
  const wallet = {
    name: "Burner", prompts: [], before: (json) => json, after: (signed) => signed,
    async install(context) {
      await context.exposeFunction("beforeSigning", (json) => (wallet.prompts.push(JSON.parse(json)), wallet.before(json)));
      await context.exposeFunction("afterSigning", (signed) => wallet.after(signed));
      const settings = JSON.stringify({ seed: [...decodeSuiPrivateKey(key).secretKey], address });
      await context.addInitScript(`window.burner = ${settings};\n${await bundle("burner")}`);
    },
  };
  return wallet;
}
