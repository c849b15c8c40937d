// The screens that have no request: waiting, the result, and the ends of a tab.
// Only an outcome that Mayfly has graded as a success may look like one.
import { byId, drawHeading, drawStatus, element, paragraphs } from "./draw.js";

const closeTab = "You can close this tab.";

function drawIdle(title, tone, headline, ...lines) {
  drawHeading(title);
  drawStatus(tone, headline, lines);
  byId("exits").replaceChildren();
}

// drawProgress shows a poll's update that has no request.
export function drawProgress({ question, prompt, outcome, done, front }) {
  if (question) {
    drawIdle(`Go to the ${front}`, "warn", `The ${front} is waiting for your answer`, `It asks: ${question}?`,
      "Read the review there and answer y to go ahead. Nothing changes until you do.",
      "Keep this tab open: your wallet is asked here next.");
  } else if (prompt && !done) {
    drawIdle("Go to the terminal", "warn", "The terminal is waiting for your answer", `It asks: ${prompt}`, "Answer there, and keep this tab open.");
  } else if (outcome) {
    drawOutcome(outcome, done ? closeTab : `Keep this tab open while Mayfly runs, and go back to the ${front}.`);
  } else if (done) {
    drawIdle("Mayfly has ended", "", `The result is in the ${front}`, "This page has no revocation to report.", closeTab);
  } else {
    drawIdle("Nothing to sign just now", "busy", "Keep this tab open",
      `Mayfly is at work, or waits for you in the ${front}. Its next request or its result appears here.`);
  }
}

function drawOutcome({ grade, title, summary = [], next = [], parts = [] }, lastLine) {
  const [headline = title, ...details] = summary.map(capitalised);
  const steps = next.map((step) => [element("b", "What to do: "), step]);
  drawIdle(title, "", headline, ...details, ...steps);
  byId("card").className = grade;
  byId("report").replaceChildren(...parts.map(reportPart), ...paragraphs([lastLine]));
}

// Mayfly's errors start in lower case. A word with anything but letters is a name, and stays as it is.
const capitalised = (line) => line.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());

function reportPart({ heading, tone, items }) {
  const lines = items.map(({ text, detail }) => element("li", text, ...paragraphs([detail])));
  return Object.assign(element("section", element("h2", heading), element("ul", ...lines)), { className: tone });
}

export function drawConnectionLost() {
  drawIdle("Mayfly has stopped answering", "warn", "This page did not get a result",
    "Do not assume that anything was revoked: the terminal says what happened. Over SSH, check that the port is still forwarded.", closeTab);
}

export function drawLinkUsed() {
  drawIdle("This link has been used", "", "It is probably open in your default browser",
    "To continue here, choose “Use another browser” in that tab, and paste the new link into this one. Leave that tab open until then.",
    "If you have no such tab, press Ctrl+C in the terminal and start again. A link works once, and whoever opened it can see the request but cannot sign.");
}

export function drawTabReplaced() {
  drawIdle("This tab is not in use", "", "You can close it", "Mayfly goes on in another tab, or prints a new link when it needs one.");
}
