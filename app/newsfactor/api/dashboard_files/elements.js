// Builds the page from nodes and never from markup, so that text from the service stays text.

import { addressWith } from "./address.js";
import { ABSENT, percent, weekdayAndTime } from "./words.js";

const LONGEST_HEADLINE = 160;

export const byId = (id) => document.getElementById(id);

// A child that is null, false or empty is left out, so that `condition && child` can be written in place.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replaces what `parent` holds. The keyboard stays where it was, if the new content has the same `data-key`.
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children.filter(Boolean));
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

// `choices` maps each value to its words. Returns the value chosen: `wanted` if it is on offer, and else the first.
export function offer(select, choices, wanted) {
  const values = [...choices.keys()];
  // Replacing the options would close a list that the user has open.
  if (values.join() !== [...select.options].map(({ value }) => value).join()) {
    select.replaceChildren(...[...choices].map(([value, words]) => new Option(words, value)));
  }
  select.value = choices.has(wanted) ? wanted : values[0];
  return select.value;
}

export function notice(node, message) {
  // A screen reader would read the same message out again.
  if (node.textContent !== (message || "")) node.textContent = message || "";
  node.hidden = !message;
}

export const muted = (...content) => element("p", { class: "muted" }, ...content);

export const aside = (...content) => element("span", { class: "muted" }, ...content);

export const folded = (summary, ...content) => element("details", {}, element("summary", {}, summary), ...content);

export function button(attributes, words, onClick) {
  const node = element("button", attributes, words);
  node.addEventListener("click", onClick);
  return node;
}

export function move(logReturn, digits = 1) {
  const words = logReturn === null ? ABSENT : percent(logReturn, digits);
  return element("span", { class: { "+": "up", "−": "down" }[words[0]] ?? "" }, words);
}

// "IBM IBM" would look like a slip.
export const tickerAndName = ({ ticker, name }) => [ticker, " ", name !== ticker && element("span", { class: "name" }, name)];

export const stockLink = (ticker, attributes = {}, content = [ticker]) =>
  element("a", { href: addressWith({ stock: ticker }), class: "stock", "data-key": ticker, ...attributes }, ...content);

// The first column is words, and the others are numbers.
export function figures(titles, rows) {
  const line = (tag, cells) =>
    element("tr", {}, ...cells.map((cell, place) => element(tag, { class: place ? "number" : "" }, ...[cell].flat())));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return element("table", { class: "figures" }, element("thead", {}, line("th", titles)), body);
}

export function headline({ title, url, published }) {
  const letters = [...(title || "(no title)")];
  const cut = letters.length > LONGEST_HEADLINE ? [...letters.slice(0, LONGEST_HEADLINE - 1), "…"] : letters;
  // Isolated, so that a right-to-left mark in it cannot reorder the figures beside it.
  const words = element("bdi", {}, cut.join(""));
  // Any other scheme, such as javascript:, would act when clicked.
  const isWeb = /^https?:\/\//i.test(url);
  return [
    isWeb ? element("a", { href: url, target: "_blank", rel: "noreferrer", "data-key": url }, words) : words,
    " ",
    published && element("time", { class: "muted", datetime: published }, weekdayAndTime(published)),
  ];
}
