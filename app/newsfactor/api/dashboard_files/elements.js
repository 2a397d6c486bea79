// Builds the page from nodes and never from markup, so that text from the service stays text.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const muted = (text) => element("p", { class: "muted" }, text);

export const signed = (value, digits = 1) =>
  (value > 0 ? "+" : value < 0 ? "−" : "") + Math.abs(value).toFixed(digits);

export const counted = (count, noun) => `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

export const signedCell = (value) =>
  element("td", { class: `number ${value > 0 ? "up" : value < 0 ? "down" : ""}` }, signed(value));

const NEW_YORK = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/New_York", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
});

export const inNewYork = (time) => NEW_YORK.format(new Date(time));

export const ABSENT = "–";

export const basisPoints = (logReturn) =>
  logReturn === null ? element("td", { class: "number" }, ABSENT) : signedCell(logReturn * 1e4);

export const size = (move) => `±${(move * 1e4).toFixed(0)}`;

// Under a dollar, a tick is a hundredth of a cent.
export const price = (dollars) => dollars.toFixed(dollars < 1 ? 4 : 2);

export const flagWords = (flags) => (flags ?? []).join(", ").replaceAll("_", " ");

export function notice(node, message) {
  node.textContent = message ?? "";
  node.hidden = !message;
}
