// What a wallet's error means. The codes are those of EIP-1193, EIP-1474 and JSON-RPC.
const userRejected = 4001;
const unauthorized = 4100;
const unsupportedMethod = 4200;
const promptAlreadyOpen = -32002;
const methodNotFound = -32601;
const invalidParams = -32602;

// Rabby gives the code of a refusal while it has another prompt open. Only this text tells the two apart.
const rabbyIsBusy = /after current approval/i;

export const errorText = (error) => String(error?.message ?? error).slice(0, 500);

// Some wallets wrap the real error in an internal one.
const hasCode = (error, code) => error?.code === code || error?.data?.originalError?.code === code;

// isBusy says that the wallet did not show the request, because an earlier prompt is open.
export const isBusy = (error) => hasCode(error, promptAlreadyOpen) || (hasCode(error, userRejected) && rabbyIsBusy.test(errorText(error)));

export const isRefusal = (error) => hasCode(error, userRejected) && !isBusy(error);

export const isUnauthorized = (error) => error?.code === unauthorized;

// provesUnsent says that the wallet cannot have sent the transaction that it failed on. Any
// other error may have come after the broadcast.
export const provesUnsent = (error) => [userRejected, unsupportedMethod, methodNotFound, invalidParams].includes(error?.code);

// forMayfly copies out the two fields that Mayfly expects.
export const forMayfly = (error) => ({ code: Number.isInteger(error?.code) ? error.code : 0, message: errorText(error) });

// hardwareAdvice returns what to try after an error that seems to come from a hardware wallet, or "".
export function hardwareAdvice(error) {
  const isTooLarge = /memory allocation/i.test(errorText(error));
  if (isTooLarge) return "The request is too large for the hardware wallet, so trying it again will not help. Fewer keys at a time will fit.";
  const isFromDevice = /ledger|trezor|device|hardware|blind sign|contract data|ethereum app/i.test(errorText(error));
  if (!isFromDevice) return "";
  return "Check that the hardware wallet is connected and unlocked, with the right app open. A Ledger also needs Blind signing, in that app's settings.";
}
