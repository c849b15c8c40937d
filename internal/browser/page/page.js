// The signing page. It polls Mayfly for requests, shows them one at a time, and passes each
// to the wallet that the user chose. Start at main, then showUpdate and checkWalletAndAsk.
//
// All text is inserted as text nodes, never as markup. After an await, a function must check
// that its request is still the current one, because Mayfly may have moved on.
//
// ethereum.js and sui.js give every wallet the same interface:
//   kind, id, name, icon
//   connect(), reconnect()        ask for access; reconnect lets the user pick another account
//   accounts()                    the addresses that the wallet offers
//   isOn(chain), switchTo(chain)
//   ask(request)                  the wallet's result
import { findEthereum } from "./ethereum.js";
import { findSui } from "./sui.js";

const kindNames = { ethereum: "Ethereum", sui: "Sui" };
const exampleWallets = { ethereum: "MetaMask or Rabby", sui: "Slush" };

// Error codes of EIP-1193 and EIP-1474.
const userRejected = 4001;
const unauthorized = 4100;
const promptAlreadyOpen = -32002;

// The next request often follows at once, so the idle screen waits this long, to avoid a flash.
const idleDelayMs = 400;

const walletsById = new Map();
const chosenWallets = {}; // by kind
let token;
let currentRequest;
// The screen on show may set these. Showing another status clears them.
let onWalletFound;
let onWalletChanged;
let idleTimer;
let lastOutcome = "";
// Whether a wallet has yet to answer. It may still show a prompt that Mayfly has given up on.
let walletPromptOpen = false;

// Talking to Mayfly

async function post(path, body = {}) {
  const kinds = [...walletsById.values()].map((wallet) => wallet.kind);
  const response = await fetch(path, { method: "POST", headers: { "Mayfly-Token": token }, body: JSON.stringify({ ...body, kinds }) });
  if (!response.ok) throw Object.assign(new Error(path), { status: response.status });
  return response.json();
}

// report posts about a request. It returns false if Mayfly is no longer waiting for that request.
async function report(path, request, body) {
  try {
    await post(path, { id: request.id, ...body });
    return true;
  } catch {
    return false;
  }
}

// Drawing

const byId = (id) => document.getElementById(id);
const errorText = (error) => String(error?.message ?? error).slice(0, 500);

function element(tag, ...children) {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

function button(label, onclick) {
  return Object.assign(element("button", label), { type: "button", onclick });
}

// showHeading shows a title, and the account and facts of a request if one is given.
function showHeading(title, request) {
  byId("title").textContent = title;
  document.title = `${title} · Mayfly`;
  byId("count").textContent = request?.number ? `Prompt ${request.number} of ${request.of}` : "";

  const mainnetMark = request?.mainnet ? element("b", "MAINNET") : "";
  const account = request?.account ? `${request.account}, on ${request.where}` : "";
  byId("where").hidden = !account;
  byId("where").replaceChildren(mainnetMark, account);

  const owners = request?.owner ? [request.owner] : [];
  const keys = request?.keys ?? [];
  const facts = request?.facts ?? [];
  const rows = [
    ...factRows("Owner", owners.map((owner) => [element("code", owner)])),
    ...factRows(keys.length > 1 ? "Keys" : "Key", keys.map((key) => [key.label, element("code", key.address)])),
    ...factRows("Details", facts.map((fact) => [fact])),
  ];
  byId("facts").replaceChildren(...rows);
  byId("facts").hidden = rows.length === 0;
}

// factRows returns a dt and a dd for each value, which is a list of nodes. Only the first has the name.
function factRows(name, values) {
  return values.flatMap((nodes, i) => [element("dt", i === 0 ? name : ""), element("dd", ...nodes)]);
}

// showStatus replaces the status box and its buttons. The tone is a CSS class: "", "busy" or "warn".
// Each line is a string or a list of nodes, and empty lines are left out.
function showStatus(tone, headline, lines, buttons = []) {
  clearWalletHandlers();
  const paragraphs = lines.filter(Boolean).map((line) => element("p", ...[line].flat()));
  byId("status").className = tone;
  byId("status").replaceChildren(element("strong", headline), ...paragraphs);
  byId("actions").replaceChildren(...buttons);
  buttons[0]?.focus();
}

function clearWalletHandlers() {
  onWalletFound = undefined;
  onWalletChanged = undefined;
}

// showFooter shows the given buttons, and one that skips the request.
function showFooter(request, ...buttons) {
  const skip = button("Skip this request", async () => {
    await report("skip", request);
    lastOutcome = "Skipped.";
  });
  byId("exits").replaceChildren(...buttons, skip);
}

// showIdle shows a screen that has no request.
function showIdle(title, tone, headline, ...lines) {
  currentRequest = undefined;
  clearTimeout(idleTimer);
  if (walletPromptOpen) lines.push("If your wallet still shows a request, reject it there: Mayfly no longer waits for it.");
  showHeading(title);
  showStatus(tone, headline, lines);
  byId("exits").replaceChildren();
}

// showProblem shows why a wallet cannot be asked, with a button to fix that.
function showProblem(request, headline, lines, fixButton) {
  showStatus("warn", headline, lines, [fixButton]);
  showFooter(request, button("Use another wallet", () => showWalletChoice(request)));
}

// Choosing a wallet

function showWalletChoice(request, problem) {
  const wallets = [...walletsById.values()].filter((wallet) => !request.kind || wallet.kind === request.kind);
  if (wallets.length > 0) {
    const note = request.owner ? "" : "Mayfly only reads its address. Nothing is signed.";
    const buttons = wallets.map((wallet) => walletButton(request, wallet));
    showStatus(problem ? "warn" : "", problem ?? "Choose your wallet", [note], buttons);
  } else {
    const examples = exampleWallets[request.kind] ?? "MetaMask, Rabby or Slush";
    showStatus("warn", `No ${kindNames[request.kind] ?? "browser"} wallet found`, [
      `This page needs a wallet extension, such as ${examples}; a web or phone wallet cannot appear here.`,
      "Unlock or update it and reload, or move to the browser that has it.",
    ]);
  }
  showFooter(request, button("Use another browser", () => showLinkForOtherBrowser(request)));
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
  showStatus("busy", `Connecting to ${wallet.name}`, ["Unlock it, and let it connect to this page."]);
  try {
    await connect();
    chosenWallets[wallet.kind] = wallet;
    if (request === currentRequest) checkWalletAndAsk(request, wallet);
  } catch (error) {
    if (request !== currentRequest) return;
    if (error?.code === promptAlreadyOpen) {
      showWalletChoice(request, `${wallet.name} has an earlier prompt open; close that first`);
    } else {
      showWalletChoice(request, `${wallet.name} did not connect: ${errorText(error)}`);
    }
  }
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
      await report("answer", request, { result: address });
    } else {
      showAccountChoice(request, offered);
    }
  } catch (error) {
    if (request !== currentRequest) return;
    showProblem(request, `${wallet.name} did not answer`, [errorText(error)], tryAgainButton(request, wallet));
  }
}

// ensureChain returns whether the wallet is on the request's chain, after asking it to switch if allowed.
// If it is not, the page says so.
async function ensureChain(request, wallet, maySwitch) {
  if (await wallet.isOn(request.chain)) return true;
  showStatus("busy", `Switch to ${request.chain.name} in ${wallet.name}`, ["It may ask to add the network first."]);
  let failure = "";
  if (maySwitch) {
    try {
      await wallet.switchTo(request.chain);
    } catch (error) {
      failure = errorText(error);
    }
  }
  if (await wallet.isOn(request.chain)) return true;
  if (request === currentRequest) showWrongChain(request, wallet, failure);
  return false;
}

function tryAgainButton(request, wallet) {
  return button("Try again", () => checkWalletAndAsk(request, wallet));
}

function showAccountChoice(request, addresses) {
  const buttons = addresses.map((address) => button(element("code", address), () => report("answer", request, { result: address })));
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

function showWrongChain(request, wallet, failure) {
  const { name, id } = request.chain;
  const lines = [`Select ${name} (chain id ${BigInt(id)}) there, adding it if need be.`, failure];
  const switchButton = button(`Switch to ${name}`, () => checkWalletAndAsk(request, wallet));
  showProblem(request, `${wallet.name} is on another network`, lines, switchButton);
  // A change that the user makes in the wallet must not open another prompt to switch.
  onWalletChanged = () => checkWalletAndAsk(request, wallet, { maySwitchChain: false });
}

// askWallet gets Mayfly's permission, passes the request to the wallet, and reports the answer.
async function askWallet(request, wallet) {
  const permitted = await report("begin", request);
  if (!permitted) return;
  showStatus("busy", `Confirm in ${wallet.name}`, [request.note]);
  const answer = await walletAnswer(request, wallet);
  const code = answer.error?.code;

  // With these two errors the wallet never showed the request, so it is safe to ask again.
  if (code === unauthorized || code === promptAlreadyOpen) {
    const stillWanted = await report("answer", request, { again: true });
    if (!stillWanted) return;
    if (code === unauthorized) {
      showWrongAccount(request, wallet);
    } else {
      showProblem(request, `${wallet.name} has an earlier prompt open`, ["Close that one first."], tryAgainButton(request, wallet));
    }
    return;
  }

  if (code === userRejected) {
    lastOutcome = "You declined the last request.";
  } else {
    lastOutcome = answer.error ? `${wallet.name} said: ${answer.error.message}` : "";
  }
  await report("answer", request, answer);
}

// walletAnswer returns { result } or { error }, as Mayfly expects them.
async function walletAnswer(request, wallet) {
  walletPromptOpen = true;
  try {
    const result = await wallet.ask(request);
    return { result: result ?? null };
  } catch (error) {
    const code = Number.isInteger(error?.code) ? error.code : 0;
    return { error: { code, message: errorText(error) } };
  } finally {
    walletPromptOpen = false;
  }
}

// Polling

// showUpdate shows the result of a poll.
function showUpdate({ request }) {
  clearTimeout(idleTimer);
  if (!request) {
    currentRequest = undefined;
    clearWalletHandlers();
    byId("actions").replaceChildren();
    idleTimer = setTimeout(showWaiting, idleDelayMs);
    return;
  }
  if (request.id === currentRequest?.id) return;

  currentRequest = request;
  lastOutcome = "";
  showHeading(request.title || "Connect a wallet", request);
  if (request.begun && request.once) {
    // The page was reloaded while the wallet had the request, so the answer is lost. A second begin tells Mayfly that.
    report("begin", request);
  } else if (request.owner && chosenWallets[request.kind]) {
    checkWalletAndAsk(request, chosenWallets[request.kind]);
  } else {
    showWalletChoice(request);
  }
}

function showWaiting() {
  showIdle("Nothing to sign just now", "busy", "Keep this tab open", lastOutcome,
    "Mayfly is at work, or waits for you in the terminal. Its next request appears here.");
}

async function pollUntilDone() {
  let update = await post("poll");
  while (!update.done) {
    if (update.version) showUpdate(update);
    update = await post("poll", { version: update.version });
  }
}

// main exchanges the link's token for this tab's own, which survives a reload, and then serves requests.
async function main() {
  const linkToken = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  try {
    token = linkToken || (sessionStorage.token ?? "");
    if (linkToken) {
      const claimed = await post("claim");
      sessionStorage.token = claimed.token;
      token = claimed.token;
    }
    await pollUntilDone();
    showIdle("All done here", "", "You can close this tab", lastOutcome, "The result is in your terminal.");
  } catch (error) {
    const unreachable = !error.status;
    const claimRefused = linkToken && token === linkToken;
    if (unreachable) {
      showIdle("Mayfly has ended", "", "You can close this tab",
        "The terminal says what happened. Over SSH, check that the port is still forwarded.");
    } else if (claimRefused) {
      showIdle("This link has been used", "warn", "A link works once",
        "If you did not open it before, someone else on this machine may have: press Ctrl+C in the terminal.");
    } else {
      showIdle("This tab is not in use", "", "You can close it", "Mayfly goes on in another tab, or prints a new link when it needs one.");
    }
  }
}

function addWallet(wallet) {
  if (walletsById.has(wallet.id)) return;
  walletsById.set(wallet.id, wallet);
  onWalletFound?.();
}

const walletChanged = () => onWalletChanged?.();

findEthereum(addWallet, walletChanged);
findSui(addWallet, walletChanged);
// A new link for the same port differs only in its fragment, so the browser would not load it.
window.addEventListener("hashchange", () => location.reload());
main();
