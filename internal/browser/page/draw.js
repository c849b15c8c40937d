// The parts of a screen. All text is inserted as text nodes, never as markup.

// So many of a request's facts go under its title, where they do not push the buttons out of view.
const leadingFacts = 3;

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

export function button(label, onclick) {
  return Object.assign(element("button", label), { type: "button", onclick });
}

// paragraphs takes lines that are each a string or a list of nodes, and leaves out the empty ones.
export const paragraphs = (lines) => lines.filter(Boolean).map((line) => element("p", ...[line].flat()));

// drawHeading starts a screen with a title, and with the account and facts of a request if one is given.
export function drawHeading(title, request) {
  byId("card").className = "";
  byId("report").replaceChildren();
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
  byId("purpose").replaceChildren(...paragraphs(facts.slice(0, leadingFacts)));
  const rows = [
    ...factRows("Details", facts.slice(leadingFacts).map((fact) => [fact])),
    ...factRows("Owner", owners.map((owner) => [element("code", owner)])),
    ...factRows(keys.length > 1 ? "Keys" : "Key", keys.map((key) => [key.label, element("code", key.address)])),
  ];
  byId("facts").replaceChildren(...rows);
  byId("facts").hidden = rows.length === 0;
}

// factRows returns a dt and a dd for each value, which is a list of nodes. Only the first has the name.
function factRows(name, values) {
  return values.flatMap((nodes, i) => [element("dt", i === 0 ? name : ""), element("dd", ...nodes)]);
}

// drawStatus replaces the status box and its buttons. The tone is a CSS class: "", "busy" or "warn".
export function drawStatus(tone, headline, lines, buttons = []) {
  byId("status").className = tone;
  byId("status").replaceChildren(element("strong", headline), ...paragraphs(lines));
  byId("actions").replaceChildren(...buttons);
  buttons[0]?.focus();
}

// drawRemarks replaces what the page says about earlier requests.
export function drawRemarks(lines) {
  byId("remarks").replaceChildren(...paragraphs(lines));
}
