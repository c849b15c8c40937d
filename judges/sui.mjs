// Sui's own SDK on the sandbox's stand-in.
import assert from "node:assert/strict";
import { SuiGraphQLClient } from "@mysten/sui/graphql";
import { Transaction } from "@mysten/sui/transactions";

// chain drives the SDK. The stand-in resolves no inputs, so transactions are built offline.
export function chain(url) {
  const client = new SuiGraphQLClient({ url, network: "localnet" });
  const object = async (objectId) => (await client.getObject({ objectId, include: { json: true } })).object;
  const ofType = async (type) => {
    const query = "query ($type: String!) { objects(filter: {type: $type}) { nodes { address } } }";
    const { data } = await client.query({ query, variables: { type } });
    return Promise.all(data.objects.nodes.map((node) => object(node.address)));
  };
  // send returns the transaction's status.
  const send = async (signer, fill) => {
    const tx = new Transaction();
    const share = ({ objectId, owner }, mutable = true) =>
      tx.sharedObjectRef({ objectId, mutable, initialSharedVersion: owner.Shared.initialSharedVersion });
    fill(tx, share);
    tx.setSender(signer.toSuiAddress());
    tx.setGasPayment((await client.listCoins({ owner: signer.toSuiAddress() })).objects);
    tx.setGasPrice((await client.getReferenceGasPrice()).referenceGasPrice);
    tx.setGasBudget(50_000_000);
    const transaction = await tx.build();
    const { signature } = await signer.signTransaction(transaction);
    const result = await client.executeTransaction({ transaction, signatures: [signature] });
    return result[result.$kind].status;
  };
  const balance = async (owner) => BigInt((await client.getBalance({ owner })).balance.balance);
  return { object, ofType, send, balance };
}

export const pay = (to) => (tx) => tx.transferObjects([tx.splitCoins(tx.gas, [1_000_000_000])], to);
export const ran = (status) => assert.equal(status.error, null);

export async function dubhe(services) {
  const sui = chain(services.dubhe.url);
  const { framework, owner } = services.dubhe;
  const [dapp] = await sui.ofType(`${framework}::dapp_service::DappStorage`);
  const [pkg] = dapp.json.package_ids;
  const storage = async () => (await sui.ofType(`${framework}::dapp_service::UserStorage`)).find((s) => s.json.canonical_owner === owner);
  const play = async (signer) => {
    const own = await storage();
    return sui.send(signer, (tx, share) => tx.moveCall({ target: `${pkg}::game::play`, arguments: [share(own)] }));
  };
  return { sui, dapp, pkg, storage, play };
}
