// The baseline of bench-filecoin.mjs: one query for logs, then the SDK's
// getExpirations for every key at once. It prints how many are active.
import { devnet } from "@filoz/synapse-core/chains";
import { getExpirations } from "@filoz/synapse-core/session-key";
import { createClient, http } from "viem";
import { getContractEvents } from "viem/actions";

const [url, registry, owner] = process.argv.slice(2);
const sessionKeyRegistry = { ...devnet.contracts.sessionKeyRegistry, address: registry };
const chain = { ...devnet, contracts: { ...devnet.contracts, sessionKeyRegistry } };
const client = createClient({ chain, transport: http(url, { timeout: 300_000, maxResponseBodySize: false }) });

const logs = await getContractEvents(client, { ...sessionKeyRegistry, eventName: "AuthorizationsUpdated", args: { identity: owner }, fromBlock: 0n });
const keys = [...new Set(logs.map((log) => log.args.signer))];
const expiries = await Promise.all(keys.map((sessionKeyAddress) => getExpirations(client, { address: owner, sessionKeyAddress })));
console.log(expiries.filter((e) => Object.values(e).some((expiry) => expiry >= Date.now() / 1000)).length);
