// Forecasts beside what really happened. Open to close always stands next to close to close.

import { element, figures, move, muted, stockLink } from "./elements.js";
import { known, largestFirst, mean } from "./morning.js";
import { dayInWords } from "./words.js";

const LARGEST_MOVES = 5;
const SPANS = { "close to close": "actual_log_return", "open to close": "actual_open_to_close_log_return" };

const isRight = (row, member) => row.log_return > 0 === row[member] > 0;

export function whatHappened(row) {
  if (row.actual_log_return === null) return null;
  const fromTheOpen = row.actual_open_to_close_log_return;
  return element(
    "p",
    { class: "happened" },
    "Was ",
    element("strong", {}, move(row.actual_log_return)),
    " · open to close ",
    fromTheOpen === null ? "not known" : move(fromTheOpen),
  );
}

function tally(movers) {
  if (!known(movers, "actual_log_return").length) return null;
  const spans = Object.entries(SPANS).map(([span, member]) => {
    const rows = known(movers, member);
    const [right, up] = [rows.filter((row) => isRight(row, member)), rows.filter((row) => row[member] > 0)];
    return rows.length ? `${right.length} of ${rows.length} right ${span} (always up: ${up.length})` : `${span} not known`;
  });
  return element("p", {}, element("strong", {}, "Movers "), `${spans.join("; ")}.`);
}

function saidAndWas(title, rows) {
  const cells = (row) => [stockLink(row.ticker), move(row.log_return), ...Object.values(SPANS).map((member) => move(row[member]))];
  return rows.length > 0 && figures([title, "Said", "Was", "Open to close"], rows.map(cells));
}

function marketLine(said, was, fromTheOpen) {
  const daytime = ["; open to close ", fromTheOpen === null ? "not known" : move(fromTheOpen)];
  return element("p", {}, element("strong", {}, "Market "), "said ", move(said), ", was ", move(was), ...daytime, ".");
}

// Of the day that is shown, once it is over.
export function howItWent({ forecast, rows, brief }) {
  if (!forecast.stale) return [];
  const [title, all] = [element("h3", {}, "What happened"), [...rows.values()]];
  const [was, fromTheOpen] = Object.values(SPANS).map((member) => mean(all, member));
  if (was === null) return [title, muted("This day's closing prices are not stored yet.")];
  return [
    title,
    marketLine(forecast.market.log_return, was, fromTheOpen),
    tally(brief.movers.map(({ ticker }) => rows.get(ticker))),
    saidAndWas("Largest moves", largestFirst(all, "actual_log_return").slice(0, LARGEST_MOVES)),
  ];
}

export function howTheLastBriefDid(previous) {
  if (!previous) return [];
  const { date, late, market, movers, missed } = previous;
  return [
    element("h3", {}, "How the last brief did"),
    muted(dayInWords(date, { year: false }), late && ", made after the cutoff"),
    marketLine(market.log_return, market.actual_log_return, market.actual_open_to_close_log_return),
    tally(movers),
    saidAndWas("Wrong", known(movers, "actual_log_return").filter((row) => !isRight(row, "actual_log_return"))),
    saidAndWas("Missed", missed),
  ];
}
