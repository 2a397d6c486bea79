// The articles and terms behind one stock's forecast.

import { aside, element, figures, folded, headline, move, muted } from "./elements.js";
import { counted, percent, signed } from "./words.js";

export const SHOWN = 7;

const tag = (words) => element("span", { class: "tag" }, words.replaceAll("_", " "));

// A peer's term is only its ticker.
const termLabel = ({ term, kind }) => [kind === "peer" ? `news of ${term}` : term, " ", kind !== "word" && tag(kind)];

const isSame = (a, b) => a.title === b.title && a.published === b.published;

function shares(title, entries, label, rest, restLabel) {
  const spans = [["Close to close", "log_return"], ["Open to close", "open_to_close_log_return"]];
  const filled = spans.filter(([, member], place) => !place || [...entries, rest].some((entry) => entry[member]));
  const row = (words, entry) => [words, ...filled.map(([, member]) => move(entry[member], 2))];
  const rows = [...entries.map((entry) => row(label(entry), entry)), row(aside(restLabel), rest)];
  return figures([title, ...filled.map(([span]) => span)], rows);
}

// `events` are those read in the morning's articles about this stock.
export function explanation(stock, events) {
  const others = events.filter((event, place) => ![...stock.articles, ...events.slice(0, place)].some((each) => isSame(each, event)));
  const quotes = stock.news_log_return === stock.log_return ? "" : "quotes, ";
  return [
    element("h3", {}, "Behind the forecast"),
    shares("Article", stock.articles, headline, stock.rest.articles, `other articles, ${quotes}and the baseline`),
    muted(`These parts compound to ${percent(stock.log_return, 2)}.`),
    others.length > 0 &&
      folded(
        `${counted(others.length, "more article")} about ${stock.ticker}`,
        element("ul", { class: "articles" }, ...others.map((article) => element("li", {}, ...headline(article)))),
      ),
    folded("The same forecast, by term", shares("Term", stock.terms, termLabel, stock.rest.terms, "all else")),
  ];
}

export function strongestTerms(intensities) {
  const strongest = Object.entries(intensities).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  return [
    element("h3", {}, "Strongest terms"),
    muted("A dry run is not stored, so it cannot be split up by stock. These terms differ most from a usual morning."),
    figures(["Term", "Intensity"], strongest.slice(0, 2 * SHOWN).map(([term, value]) => [term, signed(value)])),
  ];
}
