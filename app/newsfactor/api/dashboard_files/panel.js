// One stock: its forecast and reason, its range against its recent moves, and what is behind it.

import { address, go } from "./address.js";
import { byId, element, fill, move, muted, tickerAndName } from "./elements.js";
import { briefPath } from "./morning.js";
import { whatHappened } from "./outcomes.js";
import { rangeChart } from "./range_chart.js";
import { why } from "./reasons.js";
import { call } from "./service.js";
import { cautions } from "./summary.js";
import { setWatched, watched } from "./watchlist.js";
import { SHOWN, explanation, strongestTerms } from "./why.js";
import { counted, flagWords, percent, price, range, share } from "./words.js";

const RECENT_DAYS = 20;
const EARNINGS = { overnight: "reported since the last close, or reports today", tonight: "reports before the next open" };

const panel = byId("panel");
let drawn = { ticker: null, content: null };
// Where the keyboard goes back to when the panel closes.
let opener = null;

// What is null, as in a forecast of schema 0001, is left out.
function facts(row) {
  const given = (value, words) => value !== null && words(value);
  const giveOrTake = (size) => `give or take ${share(size, 1)}`;
  const limits = [
    given(row.buy_below, (limit) => `buy below ${price(limit)}`),
    given(row.sell_above, (limit) => `sell above ${price(limit)}`),
  ];
  const fromTheOpen = [
    given(row.open_to_close_log_return, (logReturn) => percent(logReturn, 2)) || "no forecast",
    given(row.open_to_close_expected_move, giveOrTake),
    given(row.open_to_close_probability_up, (chance) => `${share(chance)} likely up`),
  ];
  const lines = {
    "80% range": given(row.log_return_low, () => range(row)),
    "Pre-market": given(row.pre_market_move, (logReturn) => `${percent(logReturn)} at its last quote`),
    "News alone": row.news_log_return !== row.log_return && percent(row.news_log_return),
    "Open to close": fromTheOpen.filter(Boolean).join(", "),
    "Own news": given(row.own_news, (count) => (count ? counted(count, "article") : "none")),
    "Earnings": EARNINGS[row.earnings],
    "Fair open": given(row.fair_open, price),
    "Limits": given(row.flags, () => limits.filter(Boolean).join(", ") || "none: place no order"),
    "Flags": flagWords(row.flags),
  };
  const shown = Object.entries(lines).filter(([, words]) => words);
  return element("dl", {}, ...shown.flatMap(([title, words]) => [element("dt", {}, title), element("dd", {}, words)]));
}

// A place that is filled when the service answers. If another stock has been chosen by then, it is off the page.
function later(name, content) {
  const place = element("div", { class: name, "aria-busy": true });
  content
    .catch((error) => [muted(error.message)])
    .then((nodes) => {
      fill(place, ...nodes);
      place.removeAttribute("aria-busy");
    });
  return place;
}

async function reason({ forecast, brief }, { ticker }) {
  const inTheBrief = brief && [...brief.movers, ...brief.watchlist].find((row) => row.ticker === ticker);
  return [why(inTheBrief ?? (await call(briefPath(forecast, [ticker]))).body.watchlist[0])];
}

async function recentMoves({ date }, row) {
  const { body } = await call(`returns?${new URLSearchParams({ date, days: RECENT_DAYS + 1, tickers: row.ticker })}`);
  return [rangeChart(row, body.dates.slice(0, -1), body.stocks[0].log_return.slice(0, -1))];
}

async function behind({ date, revision }, { ticker, own_news: articles }) {
  const [stock, events] = await Promise.all([
    call(`predictions/${date}/${encodeURIComponent(ticker)}?revision=${revision}&limit=${SHOWN}`),
    // The model in use reads the events, and it may no longer cover the stock.
    articles && call(`events?${new URLSearchParams({ date, tickers: ticker, limit: 1000 })}`).catch(() => null),
  ]);
  return explanation(stock.body, events?.body?.events ?? []);
}

function details(morning, row) {
  const { forecast, isDryRun } = morning;
  return [
    // On a phone the panel covers the heading, which says the same.
    muted([row.sector, forecast.date, ...cautions(morning)].join(" · ")),
    element("p", {}, element("strong", { class: "forecast" }, move(row.log_return)), ` forecast; ${share(row.probability_up)} likely to close up`),
    whatHappened(row),
    !isDryRun && later("why", reason(morning, row)),
    row.log_return_low !== null && later("chart", recentMoves(forecast, row)),
    facts(row),
    ...(isDryRun ? strongestTerms(forecast.intensities) : [later("behind", behind(forecast, row))]),
  ];
}

function drawHead(morning, ticker, row) {
  const isWatched = watched(morning).includes(ticker);
  fill(byId("panel-title"), ...tickerAndName({ ticker, name: row?.name }));
  byId("watch").hidden = !row || morning.isDryRun;
  byId("watch").textContent = isWatched ? "★ Watching" : "☆ Watch";
  byId("watch").onclick = () => setWatched(morning, ticker, !isWatched);
}

function giveFocusBack(ticker) {
  const links = [opener, ...document.querySelectorAll(`main .stock[data-key="${CSS.escape(ticker)}"]`)];
  links.find((link) => link?.dataset.key === ticker && link.offsetParent)?.focus();
}

export function drawPanel(morning) {
  const [ticker, before] = [morning ? address().stock : null, drawn];
  const row = morning?.rows.get(ticker);
  drawn = { ticker, content: JSON.stringify([ticker, row, morning?.forecast.created_at, morning?.forecast.stale]) };
  const hadFocus = panel.contains(document.activeElement);
  panel.hidden = !ticker;
  for (const link of document.querySelectorAll("main .stock")) link.ariaCurrent = link.dataset.key === ticker ? "true" : null;
  if (!ticker) {
    if (hadFocus) giveFocusBack(before.ticker);
    return;
  }
  drawHead(morning, ticker, row);
  if (drawn.content !== before.content) fill(byId("panel-body"), ...(row ? details(morning, row) : [muted("It is not in this forecast.")]));
  // Someone who is stepping through the days keeps the keyboard there.
  if (ticker !== before.ticker && document.activeElement !== byId("day")) {
    // The view has narrowed to make room, which may have pushed the stock out of sight.
    if (opener?.dataset.key === ticker) opener.scrollIntoView({ block: "nearest" });
    panel.scrollTop = 0;
    panel.focus({ preventScroll: true });
  }
}

document.querySelector("main").addEventListener("focusin", ({ target }) => (opener = target));
byId("close").addEventListener("click", () => go({ stock: null }));
addEventListener("keydown", ({ key }) => key === "Escape" && !panel.hidden && go({ stock: null }));
