// What MetaMask's provider expects of Node.
export { Buffer } from "buffer";
export const process = { env: {}, nextTick: (run, ...args) => queueMicrotask(() => run(...args)) };
