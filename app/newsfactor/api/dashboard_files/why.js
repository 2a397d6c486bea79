// The terms and articles behind a forecast.

import { basisPoints, element, muted, signed, signedCell } from "./elements.js";

export const SHOWN = 7;

function table(titles, rows) {
  const heads = titles.map((title, index) => element("th", { class: index ? "number" : "" }, title));
  const lines = rows.map(([label, ...cells]) => element("tr", {}, element("td", {}, ...label), ...cells));
  return element("table", {}, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...lines));
}

function shares(title, entries, label, rest, restLabel) {
  const row = (words, entry) => [words, basisPoints(entry.log_return), basisPoints(entry.open_to_close_log_return)];
  const rows = [...entries.map((entry) => row(label(entry), entry)), row([aside(restLabel)], rest)];
  return table([title, "Close to close", "Open to close"], rows);
}

const aside = (text) => element("span", { class: "muted" }, text);

const termLabel = ({ term, kind }) =>
  kind === "word" ? [term] : [term, element("span", { class: "kind" }, kind.replaceAll("_", " "))];

function articleLabel({ title, url }) {
  const words = title.length > 140 ? `${title.slice(0, 140)}…` : title || "(no title)";
  // Any other scheme, such as javascript:, would act when clicked.
  return [/^https?:\/\//i.test(url) ? element("a", { href: url, target: "_blank", rel: "noreferrer" }, words) : words];
}

export function explanation(stock) {
  const [close, open] = [stock.log_return, stock.open_to_close_log_return].map((value) => signed(value * 1e4));
  return [
    element("h2", {}, `Behind ${stock.ticker}`, aside(` ${stock.name}`)),
    muted(`Each list adds up to ${close} bp close to close, and ${open} bp open to close.`),
    shares("Term", stock.terms, termLabel, stock.rest.terms, "all else"),
    shares("Article", stock.articles, articleLabel, stock.rest.articles, "other articles, and the baseline"),
  ];
}

export function strongestTerms(intensities) {
  const strongest = Object.entries(intensities).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  return [
    element("h2", {}, "Strongest terms"),
    muted("A dry run is not stored, so it cannot be split up by stock. These terms differ most from a usual morning."),
    table(["Term", "Intensity"], strongest.slice(0, 2 * SHOWN).map(([term, value]) => [[term], signedCell(value)])),
  ];
}
