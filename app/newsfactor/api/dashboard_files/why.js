// The terms and articles behind a forecast.

import { basisPoints, counted, element, flagWords, muted, price, signed, signedCell, size } from "./elements.js";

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

// A peer's term is only its ticker.
const termLabel = ({ term, kind }) => [
  kind === "peer" ? `news of ${term}` : term,
  ...(kind === "word" ? [] : [element("span", { class: "kind" }, kind.replaceAll("_", " "))]),
];

const EARNINGS = { overnight: "reported since the last close, or reports today", tonight: "reports before the next open" };
export const usedQuotes = (stock) => stock.news_log_return !== stock.log_return;

function articleLabel({ title, url }) {
  const words = title.length > 140 ? `${title.slice(0, 140)}…` : title || "(no title)";
  // Any other scheme, such as javascript:, would act when clicked.
  return [/^https?:\/\//i.test(url) ? element("a", { href: url, target: "_blank", rel: "noreferrer" }, words) : words];
}

// All that is forecast for one stock. What is null, as in a forecast of the first release, is left out.
function facts(stock) {
  const known = (value, words) => value !== null && words(value);
  const call = (direction, chance, move) =>
    (direction ? `${direction}, P(up) ${chance.toFixed(2)}` : "no call") + (move === null ? "" : `, move ${size(move)} bp`);
  const limits = [
    known(stock.buy_below, (limit) => `buy below ${price(limit)}`),
    known(stock.sell_above, (limit) => `sell above ${price(limit)}`),
  ].filter(Boolean);
  const lines = {
    "Close to close": call(stock.direction, stock.probability_up, stock.expected_move),
    "80% interval": known(stock.log_return_low, (low) =>
      `${signed(low * 1e4, 0)} to ${signed(stock.log_return_high * 1e4, 0)} bp`),
    "Open to close": known(stock.open_to_close_expected_move, (move) =>
      call(stock.open_to_close_direction, stock.open_to_close_probability_up, move)),
    "Own news": known(stock.own_news, (count) => counted(count, "article")),
    "Pre-market": known(stock.pre_market_move, (move) => `${signed(move * 1e4, 0)} bp at its last quote`),
    "News alone": usedQuotes(stock) && `${signed(stock.news_log_return * 1e4)} bp close to close`,
    "Earnings": EARNINGS[stock.earnings],
    "Fair open": known(stock.fair_open, price),
    "Limits": known(stock.flags, () => limits.join(", ") || "none: place no order"),
    "Flags": flagWords(stock.flags),
  };
  const shown = Object.entries(lines).filter(([, words]) => words);
  return element("dl", {}, ...shown.flatMap(([title, words]) => [element("dt", {}, title), element("dd", {}, words)]));
}

export function explanation(stock) {
  const [close, open] = [stock.log_return, stock.open_to_close_log_return].map((value) => signed(value * 1e4));
  const quotes = usedQuotes(stock) ? "quotes, " : "";
  return [
    element("h2", {}, `Behind ${stock.ticker}`, aside(` ${stock.name}`)),
    facts(stock),
    muted(`Each list adds up to ${close} bp close to close, and ${open} bp open to close.`),
    shares("Term", stock.terms, termLabel, stock.rest.terms, "all else"),
    shares("Article", stock.articles, articleLabel, stock.rest.articles, `other articles, ${quotes}and the baseline`),
  ];
}

export function dryRunDetails(stock, intensities) {
  const strongest = Object.entries(intensities).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  return [
    element("h2", {}, stock.ticker),
    facts(stock),
    element("h3", {}, "Strongest terms"),
    muted("A dry run is not stored, so it cannot be split up by stock. These terms differ most from a usual morning."),
    table(["Term", "Intensity"], strongest.slice(0, 2 * SHOWN).map(([term, value]) => [[term], signedCell(value)])),
  ];
}
