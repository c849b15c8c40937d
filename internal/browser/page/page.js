// The signing page. It polls Mayfly for requests, shows them one at a time, and passes each
// to the wallet that the user chose. Start at main, then showUpdate and checkWalletAndAsk.
//
// After an await, a function must check that its request is still the current one, because
// Mayfly may have moved on, or the user may have skipped it.
//
// ethereum.js and sui.js give every wallet the same interface:
//   kind, id, name, icon
//   connect(), reconnect()        ask for access; reconnect lets the user pick another account
//   accounts()                    the addresses that the wallet offers
//   isOn(chain), switchTo(chain)
//   ask(request)                  the wallet's result
import { claim, keepToken, noteWalletKind, post, report } from "./api.js";
import { button, byId, drawHeading, drawRemarks, drawStatus, element } from "./draw.js";
import { errorText, forMayfly, hardwareAdvice, isBusy, isRefusal, isUnauthorized, provesUnsent } from "./errors.js";
import { findEthereum } from "./ethereum.js";
import { drawConnectionLost, drawLinkUsed, drawProgress, drawTabReplaced } from "./idle.js";
import { findSui } from "./sui.js";

const kindNames = { ethereum: "Ethereum", sui: "Sui" };
const exampleWallets = { ethereum: "MetaMask or Rabby", sui: "Slush" };

// The next request often follows at once, so the idle screen waits this long, to avoid a flash.
const idleDelayMs = 400;
// After a failure the user has this long to try again. Other revocations may be waiting, so
// the page then goes on by itself.
const retrySeconds = 10;
// An ordinary account's signature is 65 bytes, which is this long in hex.
const plainSignatureLength = 132;

const walletsById = new Map();
const chosenWallets = {}; // by kind
let currentRequest;
// The screen on show may set these. Showing another status clears them.
let onWalletFound;
let onWalletChanged;
let countdown;
let idleTimer;
// screenNumber rises whenever a screen is left.
let screenNumber = 0;
// What went wrong in the wallet with an earlier request, as lines of text.
let lastTrouble = [];
// The requests that a wallet has yet to answer. It may still show some that Mayfly has given up on.
const openPrompts = new Set();

// Drawing

// showStatus is drawStatus for a screen that takes over from the one before.
function showStatus(tone, headline, lines, buttons) {
  leaveScreen();
  drawStatus(tone, headline, lines, buttons);
}

function leaveScreen() {
  screenNumber += 1;
  onWalletFound = undefined;
  onWalletChanged = undefined;
  clearInterval(countdown);
}

// showFooter shows the given buttons, and one that skips the request.
function showFooter(request, ...buttons) {
  byId("exits").replaceChildren(...buttons, button("Skip this request", () => skip(request)));
}

// showFooterWithChoices also offers another wallet or browser, for a request that no wallet has.
function showFooterWithChoices(request) {
  showFooter(request, button("Use another wallet", () => showWalletChoice(request)), otherBrowserButton(request));
}

// showIdle shows a screen that has no request, which draw draws.
function showIdle(draw, remarks = []) {
  currentRequest = undefined;
  clearTimeout(idleTimer);
  leaveScreen();
  draw();
  drawRemarks([...remarks, abandonedPromptRemark()]);
}

function abandonedPromptRemark() {
  return openPrompts.size > 0 ? "If your wallet still shows an earlier request, reject it there: Mayfly no longer waits for it." : "";
}

// showProblem shows why a wallet cannot be asked, with a button to fix that.
function showProblem(request, headline, lines, fixButton) {
  showStatus("warn", headline, lines, [fixButton]);
  showFooterWithChoices(request);
}

// A wallet's window may open behind the browser's, and a page cannot bring it forward.
function whereToLook(wallet) {
  return `If you see no window from ${wallet.name}, click its icon in the browser's toolbar, or in the extensions menu there.`;
}

// showBusy says that the wallet has an earlier prompt open. retry asks it again.
function showBusy(request, wallet, retry) {
  const lines = ["Answer or close that one first, and then try again.", whereToLook(wallet)];
  showProblem(request, `${wallet.name} has an earlier prompt open`, lines, button("Try again", retry));
}

// Choosing a wallet

function showWalletChoice(request, problem) {
  const wallets = [...walletsById.values()].filter((wallet) => !request.kind || wallet.kind === request.kind);
  if (wallets.length > 0) {
    const note = request.owner ? "" : "Connecting shares your address. If a login or a change then needs a signature, this page says what it is for.";
    const buttons = wallets.map((wallet) => walletButton(request, wallet));
    showStatus(problem ? "warn" : "", problem ?? "Choose your wallet", [note], buttons);
  } else {
    const examples = exampleWallets[request.kind] ?? "MetaMask, Rabby or Slush";
    showStatus("warn", `No ${kindNames[request.kind] ?? "browser"} wallet found`, [
      `This page needs a wallet extension, such as ${examples}; a web or phone wallet cannot appear here.`,
      "Unlock or update it and reload, or move to the browser that has it.",
    ]);
  }
  showFooter(request, otherBrowserButton(request));
  onWalletFound = () => showWalletChoice(request, problem);
  onWalletChanged = onWalletFound;
}

function walletButton(request, wallet) {
  const created = button(String(wallet.name), () => connectWallet(request, wallet, wallet.connect));
  const hasInlineIcon = String(wallet.icon).trim().startsWith("data:image/");
  if (hasInlineIcon) created.prepend(Object.assign(element("img"), { src: wallet.icon, alt: "" }));
  if (!request.kind) created.append(element("small", kindNames[wallet.kind]));
  return created;
}

function otherBrowserButton(request) {
  return button("Use another browser", () => showLinkForOtherBrowser(request));
}

async function showLinkForOtherBrowser(request) {
  const { token: linkToken } = await post("move");
  if (request !== currentRequest) return;
  const link = element("code", `${location.origin}/#${linkToken}`);
  const stay = button("Stay here", () => showWalletChoice(request));
  showStatus("", "Open this link in the other browser", [[link], "It works once, and that browser then takes over."], [stay]);
  showFooter(request);
}

// connectWallet runs connect, which is the wallet's connect or reconnect, and then goes on with the request.
async function connectWallet(request, wallet, connect) {
  showStatus("busy", `Connecting to ${wallet.name}`, ["Unlock it, and let it connect to this page.", whereToLook(wallet)]);
  showFooterWithChoices(request);
  // The user may give up on this wallet, which can still answer afterwards.
  const connectingScreen = screenNumber;
  try {
    await connect();
    if (screenNumber === connectingScreen) useWallet(request, wallet);
  } catch (error) {
    if (screenNumber !== connectingScreen) return;
    if (isBusy(error)) {
      showBusy(request, wallet, () => connectWallet(request, wallet, connect));
      // The earlier prompt may be one to connect, in which case approving it is enough.
      onWalletChanged = () => useWallet(request, wallet);
    } else {
      showWalletChoice(request, `${wallet.name} did not connect: ${errorText(error)}`);
    }
  }
}

function useWallet(request, wallet) {
  chosenWallets[wallet.kind] = wallet;
  checkWalletAndAsk(request, wallet);
}

// Asking the wallet

// checkWalletAndAsk makes sure that the wallet has the right account and chain, and then gives it the request.
async function checkWalletAndAsk(request, wallet, { maySwitchChain = true } = {}) {
  showStatus("busy", `Checking ${wallet.name}`, []);
  showFooter(request);
  try {
    const offered = await wallet.accounts();
    if (request !== currentRequest) return;
    const address = offered.find((candidate) => !request.owner || candidate.toLowerCase() === request.owner.toLowerCase());
    if (!address) {
      showWrongAccount(request, wallet, offered[0]);
      return;
    }
    const onRightChain = !request.chain || (await ensureChain(request, wallet, maySwitchChain));
    if (!onRightChain || request !== currentRequest) return;

    // A request with no method asks only for an address.
    if (request.method) {
      await askWallet(request, wallet);
    } else if (request.owner || offered.length === 1) {
      await reportAddress(request, address);
    } else {
      showAccountChoice(request, wallet, offered);
    }
  } catch (error) {
    if (request !== currentRequest) return;
    showProblem(request, `${wallet.name} did not answer`, [errorText(error)], button("Try again", () => checkWalletAndAsk(request, wallet)));
  }
}

// ensureChain returns whether the wallet is on the request's chain, after asking it to switch if allowed.
// If it is not, the page says so.
async function ensureChain(request, wallet, maySwitch) {
  if (await wallet.isOn(request.chain)) return true;
  if (request !== currentRequest) return false;
  showStatus("busy", `Switch to ${request.chain.name} in ${wallet.name}`, ["It may ask to add the network first.", whereToLook(wallet)]);
  let failure;
  if (maySwitch) {
    try {
      await wallet.switchTo(request.chain);
    } catch (error) {
      failure = error;
    }
  }
  if (await wallet.isOn(request.chain)) return true;
  if (request === currentRequest) showWrongChain(request, wallet, failure);
  return false;
}

function reportAddress(request, address) {
  return report("answer", request, { result: address });
}

function showAccountChoice(request, wallet, addresses) {
  const buttons = addresses.map((address) => button(element("code", address), () => reportAddress(request, address)));
  showStatus("", "Which account?", [], buttons);
}

// showWrongAccount waits for the user to select the owner. selected is the wallet's account, if it has one.
function showWrongAccount(request, wallet, selected) {
  const headline = selected ? "That is another account" : "No account is connected";
  const lines = [];
  if (selected) {
    lines.push([`${wallet.name} is on`, element("code", selected)]);
  } else {
    lines.push(`${wallet.name} is locked, or has not connected this account.`);
  }
  if (request.owner) lines.push(["Select this one there, and the page goes on by itself:", element("code", request.owner)]);
  const reconnect = button(`Choose the account in ${wallet.name}`, () => connectWallet(request, wallet, wallet.reconnect));
  showProblem(request, headline, lines, reconnect);
  onWalletChanged = () => checkWalletAndAsk(request, wallet);
}

// showWrongChain waits for the user to select the chain. failure is the error of the switch, if it gave one.
function showWrongChain(request, wallet, failure) {
  const { name, id, url, coin, explorer } = request.chain;
  const details = { "Network name": name, "Chain ID": `${BigInt(id)}`, "RPC URL": url, "Currency symbol": coin, "Block explorer": explorer };
  const lines = [
    failure && (isBusy(failure) ? `It has an earlier prompt open. ${whereToLook(wallet)}` : `It said: ${errorText(failure)}`),
    `Select ${name} there, and the page goes on by itself. To add the network by hand, use these details.`,
    ...Object.entries(details).map(([label, value]) => value && [label, element("code", value)]),
  ];
  const switchButton = button(`Switch to ${name}`, () => checkWalletAndAsk(request, wallet));
  showProblem(request, `${wallet.name} is on another network`, lines, switchButton);
  // A change that the user makes in the wallet must not open another prompt to switch.
  onWalletChanged = () => checkWalletAndAsk(request, wallet, { maySwitchChain: false });
}

// askWallet gets Mayfly's permission, passes the request to the wallet, and reports the answer.
async function askWallet(request, wallet) {
  const permitted = await report("begin", request);
  if (!permitted) return;
  if (request !== currentRequest) {
    await report("answer", request, { again: true }); // It was skipped before the wallet could get it.
    return;
  }
  showStatus("busy", `Confirm in ${wallet.name}`, [request.note, whereToLook(wallet)]);
  const answer = await walletAnswer(request, wallet);
  if (request !== currentRequest) return;
  if (answer.failed) {
    await handleFailure(request, wallet, answer.error);
    return;
  }
  if (isContractSignature(request, answer.result)) {
    lastTrouble = [
      `${wallet.name} answered as a contract wallet, such as a Safe or a smart account, and this service accepts only an ordinary account's signature. ` +
        "Asking again in the same way will not help.",
    ];
  }
  await report("answer", request, { result: answer.result });
}

// walletAnswer returns { result } or { failed, error }.
async function walletAnswer(request, wallet) {
  openPrompts.add(request);
  try {
    return { result: (await wallet.ask(request)) ?? null };
  } catch (error) {
    return { failed: true, error };
  } finally {
    openPrompts.delete(request);
  }
}

// A contract wallet answers with a long signature, as in ERC-1271 and ERC-6492, or with an empty one.
function isContractSignature(request, result) {
  const isSignature = request.kind === "ethereum" && !request.once && typeof result === "string";
  return isSignature && (result === "0x" || result.length > plainSignatureLength);
}

// Trying again

// handleFailure lets the user try again, unless the wallet may have sent the request.
async function handleFailure(request, wallet, error) {
  if (isUnauthorized(error) || isBusy(error)) {
    // The wallet never showed the request, so there is no refusal to record.
    const stillWanted = await report("answer", request, { again: true });
    if (!stillWanted || request !== currentRequest) return;
    if (isUnauthorized(error)) {
      showWrongAccount(request, wallet);
    } else {
      showBusy(request, wallet, () => checkWalletAndAsk(request, wallet));
    }
    return;
  }

  const mayHaveSent = request.once && !provesUnsent(error);
  if (mayHaveSent) {
    lastTrouble = [
      `${wallet.name} ended an earlier request with an error, so there is nothing left to approve for it. It said: ${errorText(error)}`,
      hardwareAdvice(error),
    ];
    await report("answer", request, { error: forMayfly(error) });
    return;
  }

  const stillWanted = await report("answer", request, { again: true, error: forMayfly(error) });
  if (!stillWanted || request !== currentRequest) return;
  if (isRefusal(error)) {
    offerRetry(request, "You declined this request", ["Nothing was sent for it."]);
  } else {
    offerRetry(request, `${wallet.name} did not sign`, [`It said: ${errorText(error)}`, hardwareAdvice(error), "Nothing was sent for it."]);
  }
}

// skip offers no way back if the wallet has a request that it sends itself, since that could be sent twice.
function skip(request) {
  if (request !== currentRequest) return;
  if (request.once && openPrompts.has(request)) {
    report("skip", request);
  } else {
    offerRetry(request, "You skipped this request", [abandonedPromptRemark()]);
  }
}

// offerRetry counts down to going on without a request, unless the user tries it again or asks for time.
function offerRetry(failed, headline, lines) {
  // A copy takes the request's place, so that whatever still waits for the wallet finds itself out of date.
  const request = { ...failed };
  currentRequest = request;
  const goOn = () => {
    leaveScreen();
    report("skip", request);
  };
  const choices = [button("Try again", () => startRequest(request)), button("Go on without it", goOn)];
  const wait = button("Give me more time", () => showStatus("warn", headline, [...lines, "Mayfly waits for up to five minutes."], choices));

  let secondsLeft = retrySeconds;
  const clock = Object.assign(element("span", `${secondsLeft}`), { role: "timer" });
  showStatus("warn", headline, [...lines, ["Mayfly goes on without it in ", clock, " s."]], [...choices, wait]);
  byId("exits").replaceChildren();
  countdown = setInterval(() => {
    secondsLeft -= 1;
    clock.textContent = secondsLeft;
    if (secondsLeft === 0) goOn();
  }, 1000);
}

// Polling

// showUpdate shows the result of a poll.
function showUpdate(update) {
  const { request } = update;
  clearTimeout(idleTimer);
  if (!request) {
    currentRequest = undefined;
    leaveScreen();
    byId("actions").replaceChildren();
    idleTimer = setTimeout(() => showProgress(update), idleDelayMs);
    return;
  }
  if (request.id === currentRequest?.id) return;

  currentRequest = request;
  drawHeading(request.title || "Connect a wallet", request);
  drawRemarks([...lastTrouble, abandonedPromptRemark()]);
  if (request.begun && request.once) {
    // The page was reloaded while the wallet had the request, so the answer is lost. A second begin tells Mayfly that.
    report("begin", request);
  } else {
    startRequest(request);
  }
}

function startRequest(request) {
  if (request.owner && chosenWallets[request.kind]) {
    checkWalletAndAsk(request, chosenWallets[request.kind]);
  } else {
    showWalletChoice(request);
  }
}

function showProgress(update) {
  const succeeded = update.outcome?.grade === "success";
  const remarks = [...(succeeded ? [] : lastTrouble), ...(update.done ? (update.remarks ?? []) : [])];
  showIdle(() => drawProgress(update), remarks);
  // The dashboard goes on to other changes, which this trouble is not about.
  if (update.outcome && update.front === "dashboard") lastTrouble = [];
}

// main gets this tab's token, and then serves requests until Mayfly has ended.
async function main() {
  const linkToken = location.hash.slice(1);
  let update;
  try {
    await claim(linkToken);
    update = await post("poll");
    while (!update.done) {
      if (update.version) showUpdate(update);
      update = await post("poll", { version: update.version });
    }
    showProgress(update);
  } catch (error) {
    const unreachable = !error.status;
    const linkRefused = linkToken && !update;
    if (unreachable) {
      showIdle(drawConnectionLost);
    } else {
      showIdle(linkRefused ? drawLinkUsed : drawTabReplaced);
    }
  }
}

function addWallet(wallet) {
  if (walletsById.has(wallet.id)) return;
  walletsById.set(wallet.id, wallet);
  noteWalletKind(wallet.kind);
  onWalletFound?.();
}

const walletChanged = () => onWalletChanged?.();

findEthereum(addWallet, walletChanged);
findSui(addWallet, walletChanged);
// A new link for the same port differs only in its fragment, so the browser would not load it.
window.addEventListener("hashchange", () => {
  keepToken();
  location.reload();
});
main();
