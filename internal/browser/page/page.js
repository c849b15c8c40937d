// Shows Mayfly's requests one at a time, and takes each to the chosen wallet.
// All text goes in as text nodes, never as markup.
import { findEthereum } from "./ethereum.js";
import { findSui } from "./sui.js";

const kinds = { ethereum: "Ethereum", sui: "Sui" };
const [refused, unauthorized, alreadyOpen] = [4001, 4100, -32002];

const wallets = new Map();
const chosen = {}; // by kind
let token;
let request; // the open one; a new object for each
let retry; // what to do when a wallet appears or changes, if anything
let idling;
let lastOutcome = "";
let unanswered = false; // a wallet may still show a prompt that Mayfly has given up on

const $ = (id) => document.getElementById(id);

function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function button(label, act) {
  return Object.assign(make("button", label), { type: "button", onclick: act });
}

async function post(path, body = {}) {
  const response = await fetch(path, { method: "POST", headers: { "Mayfly-Token": token }, body: JSON.stringify(body) });
  if (!response.ok) throw Object.assign(new Error(path), { status: response.status });
  return response.json();
}

// tell reports on a request, and gives false if Mayfly no longer waits for it.
const tell = (path, r, body) => post(path, { id: r.id, ...body }).then(() => true, () => false);

function heading(title, r) {
  $("title").textContent = title;
  document.title = `${title} · Mayfly`;
  $("count").textContent = r?.number ? `Prompt ${r.number} of ${r.of}` : "";
  $("where").hidden = !r?.account;
  $("where").replaceChildren(r?.mainnet ? make("b", "MAINNET") : "", r?.account ? `${r.account}, on ${r.where}` : "");
  const rows = [];
  const add = (name, values) => values.forEach((value, i) => rows.push(make("dt", i ? "" : name), make("dd", ...value)));
  if (r?.owner) add("Owner", [[make("code", r.owner)]]);
  add(r?.keys?.length > 1 ? "Keys" : "Key", (r?.keys ?? []).map((key) => [key.label, make("code", key.address)]));
  add("Details", (r?.facts ?? []).map((fact) => [fact]));
  $("facts").replaceChildren(...rows);
  $("facts").hidden = rows.length === 0;
}

function status(tone, headline, lines, actions = []) {
  retry = undefined;
  $("status").className = tone;
  $("status").replaceChildren(make("strong", headline), ...lines.filter(Boolean).map((line) => make("p", ...[line].flat())));
  $("actions").replaceChildren(...actions);
  actions[0]?.focus();
}

function exits(r, ...more) {
  const skip = button("Skip this request", () => tell("skip", r).then(() => (lastOutcome = "Skipped.")));
  $("exits").replaceChildren(...more, skip);
}

function rest(title, tone, headline, ...lines) {
  request = undefined;
  clearTimeout(idling);
  heading(title);
  status(tone, headline, [...lines, unanswered && "If your wallet still shows a request, reject it there: Mayfly no longer waits for it."]);
  $("exits").replaceChildren();
}

function choose(r, problem) {
  const fitting = [...wallets.values()].filter((w) => !r.kind || w.kind === r.kind);
  const buttons = fitting.map((w) => {
    const b = button(String(w.name), () => connect(r, w, w.connect));
    if (String(w.icon).trim().startsWith("data:image/")) b.prepend(Object.assign(make("img"), { src: w.icon, alt: "" }));
    if (!r.kind) b.append(make("small", kinds[w.kind]));
    return b;
  });
  if (buttons.length > 0) {
    status(problem ? "warn" : "", problem ?? "Choose your wallet", [r.owner ? "" : "Mayfly only reads its address. Nothing is signed."], buttons);
  } else {
    status("warn", `No ${kinds[r.kind] ?? "browser"} wallet found`, [
      `This page needs a wallet extension, such as ${{ ethereum: "MetaMask or Rabby", sui: "Slush" }[r.kind] ?? "MetaMask, Rabby or Slush"}; a web or phone wallet cannot appear here.`,
      "Unlock or update it and reload, or move to the browser that has it.",
    ]);
  }
  exits(r, button("Use another browser", () => move(r)));
  retry = () => choose(r, problem);
}

async function move(r) {
  const { token: link } = await post("move");
  if (r !== request) return;
  status("", "Open this link in the other browser", [[make("code", `${location.origin}/#${link}`)], "It works once, and that browser then takes over."],
    [button("Stay here", () => choose(r))]);
  exits(r);
}

const reason = (error) => String(error?.message ?? error).slice(0, 500);

async function connect(r, w, how) {
  status("busy", `Connecting to ${w.name}`, ["Unlock it, and let it connect to this page."]);
  try {
    await how();
    chosen[w.kind] = w;
    if (r === request) proceed(r, w);
  } catch (error) {
    if (r === request) choose(r, error?.code === alreadyOpen ? `${w.name} has an earlier prompt open; close that first` : `${w.name} did not connect: ${reason(error)}`);
  }
}

// hold shows what stands in the way, with the means to mend it.
function hold(r, w, headline, lines, ...actions) {
  status("warn", headline, lines, actions);
  exits(r, button("Use another wallet", () => choose(r)));
}

// proceed checks the account and the chain, and then asks.
async function proceed(r, w, maySwitch = true) {
  status("busy", `Checking ${w.name}`, []);
  exits(r);
  try {
    const offered = await w.accounts();
    const address = offered.find((a) => !r.owner || a.toLowerCase() === r.owner.toLowerCase());
    if (r !== request) return;
    if (!address) return wrongAccount(r, w, offered[0]);
    if (r.chain && !(await w.isOn(r.chain))) {
      status("busy", `Switch to ${r.chain.name} in ${w.name}`, ["It may ask to add the network first."]);
      const failure = maySwitch && (await w.switchTo(r.chain).then(() => "", reason));
      if (!(await w.isOn(r.chain))) return r === request && wrongChain(r, w, failure);
    }
    if (r !== request) return;
    if (r.method) await ask(r, w);
    else if (r.owner || offered.length === 1) await tell("answer", r, { result: address });
    else status("", "Which account?", [], offered.map((a) => button(make("code", a), () => tell("answer", r, { result: a }))));
  } catch (error) {
    if (r === request) hold(r, w, `${w.name} did not answer`, [reason(error)], button("Try again", () => proceed(r, w)));
  }
}

function wrongAccount(r, w, current) {
  const lines = current ? [[`${w.name} is on`, make("code", current)]] : [`${w.name} is locked, or has not connected this account.`];
  if (r.owner) lines.push(["Select this one there, and the page goes on by itself:", make("code", r.owner)]);
  hold(r, w, current ? "That is another account" : "No account is connected", lines, button(`Choose the account in ${w.name}`, () => connect(r, w, w.reconnect)));
  retry = (changed) => changed && proceed(r, w);
}

function wrongChain(r, w, failure) {
  hold(r, w, `${w.name} is on another network`, [`Select ${r.chain.name} (chain id ${BigInt(r.chain.id)}) there, adding it if need be.`, failure],
    button(`Switch to ${r.chain.name}`, () => proceed(r, w)));
  retry = (changed) => changed && proceed(r, w, false);
}

async function ask(r, w) {
  if (!(await tell("begin", r))) return;
  status("busy", `Confirm in ${w.name}`, [r.note]);
  unanswered = true;
  let answer;
  try {
    answer = { result: (await w.ask(r)) ?? null };
  } catch (error) {
    answer = { error: { code: Number.isInteger(error?.code) ? error.code : 0, message: reason(error) } };
  }
  unanswered = false;
  const code = answer.error?.code;
  if (code === unauthorized || code === alreadyOpen) {
    if (!(await tell("answer", r, { again: true }))) return;
    if (code === unauthorized) return wrongAccount(r, w);
    return hold(r, w, `${w.name} has an earlier prompt open`, ["Close that one first."], button("Try again", () => proceed(r, w)));
  }
  lastOutcome = code === refused ? "You declined the last request." : answer.error ? `${w.name} said: ${answer.error.message}` : "";
  await tell("answer", r, answer);
}

function show(news) {
  const r = news.request;
  clearTimeout(idling);
  if (!r) {
    // The next request often follows at once, and the page should not flash.
    request = retry = undefined;
    $("actions").replaceChildren();
    idling = setTimeout(() => rest("Nothing to sign just now", "busy", "Keep this tab open", lastOutcome,
      "Mayfly is at work, or waits for you in the terminal. Its next request appears here."), 400);
    return;
  }
  if (r.id === request?.id) return;
  request = r;
  lastOutcome = "";
  heading(r.title || "Connect a wallet", r);
  if (r.begun && r.once) tell("begin", r); // a reload has lost the answer, which Mayfly must hear
  else if (r.owner && chosen[r.kind]) proceed(r, chosen[r.kind]);
  else choose(r);
}

async function follow() {
  const link = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  try {
    token = link || (sessionStorage.token ?? "");
    if (link) token = sessionStorage.token = (await post("claim")).token;
    for (let news = {}; !news.done; news = await post("poll", { version: news.version })) if (news.version) show(news);
    rest("All done here", "", "You can close this tab", lastOutcome, "The result is in your terminal.");
  } catch (error) {
    if (!error.status) rest("Mayfly has ended", "", "You can close this tab", "The terminal says what happened. Over SSH, check that the port is still forwarded.");
    else if (link && token === link) rest("This link has been used", "warn", "A link works once", "If you did not open it before, someone else on this machine may have: press Ctrl+C in the terminal.");
    else rest("This tab is not in use", "", "You can close it", "Mayfly goes on in another tab, or prints a new link when it needs one.");
  }
}

const found = (w) => {
  if (wallets.has(w.id)) return;
  wallets.set(w.id, w);
  retry?.(false);
};
const changed = () => retry?.(true);
findEthereum(found, changed);
findSui(found, changed);
// A new link for the same port differs only in its fragment, which loads nothing.
window.addEventListener("hashchange", () => location.reload());
follow();
