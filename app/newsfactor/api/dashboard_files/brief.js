// The morning brief, in the words that report/brief_text.py uses for a terminal.

import { asTicker } from "./address.js";
import { aside, button, byId, element, fill, folded, move, muted, notice, stockLink, tickerAndName } from "./elements.js";
import { known, largestFirst } from "./morning.js";
import { howItWent, howTheLastBriefDid, whatHappened } from "./outcomes.js";
import { why } from "./reasons.js";
import { warnsOf } from "./summary.js";
import { forgetWatchlist, ownWatchlist, setWatched } from "./watchlist.js";
import { counted, percent, price, range, share } from "./words.js";

const [MOST_MOVERS, TICKERS_NAMED] = [10, 12];

function market(morning) {
  const { forecast } = morning;
  const { log_return: logReturn, expected_move: size, probability_up: chance } = forecast.market;
  const quoted = warnsOf(morning, "quotes_not_used") ? 0 : known(forecast.predictions, "pre_market_move").length;
  const quotes = quoted ? `pre-market prices of ${counted(quoted, "stock")}` : "no pre-market prices";
  const spread = size ? `, give or take ${share(size, 1)}` : "";
  return [
    element("p", {}, element("strong", {}, "Market ", move(logReturn)), `${spread}; ${share(chance)} likely to close up.`),
    muted(`From ${counted(forecast.articles.used, "article")} and ${quotes}.`),
  ];
}

function stock(row, morning, control) {
  const facts = [
    row.pre_market_price && `pre-market ${price(row.pre_market_price)} (${percent(row.pre_market_move)})`,
    row.log_return_low !== null && `80% range ${range(row)}`,
    row.earnings === "tonight" && "reports tonight",
  ].filter(Boolean);
  return element(
    "li",
    {},
    element("strong", { class: "forecast" }, move(row.log_return)),
    stockLink(row.ticker, {}, tickerAndName(row)),
    control,
    why(row),
    facts.length > 0 && element("p", { class: "muted facts" }, ...facts.map((fact) => element("span", {}, fact))),
    whatHappened(morning.rows.get(row.ticker)),
  );
}

const list = (items) => element("ol", { class: "stocks" }, ...items);

function movers(morning) {
  const { brief, rows, isDryRun } = morning;
  if (brief && !brief.movers.length) return [element("p", {}, "No stock stands out this morning.")];
  const shown = brief?.movers ?? largestFirst([...rows.values()], "log_return").slice(0, MOST_MOVERS);
  return [
    element("h3", {}, brief ? "Largest movers" : "Largest forecasts"),
    isDryRun && muted("A dry run is not stored, so it has no reasons."),
    list(shown.map((row) => stock(row, morning))),
  ];
}

function watchlist(morning) {
  const remove = (ticker) =>
    button({ class: "plain remove", "aria-label": `Stop watching ${ticker}` }, "×", () => {
      setWatched(morning, ticker, false);
      // This button is about to go, and the keyboard must not lose its place.
      byId("watch-form").querySelector("button").focus({ preventScroll: true });
    });
  const absent = (ownWatchlist() ?? []).filter((ticker) => !morning.rows.has(ticker));
  const items = [
    ...morning.brief.watchlist.map((row) => stock(row, morning, remove(row.ticker))),
    ...absent.map((ticker) => element("li", {}, element("strong", {}, ticker), aside("not in this forecast"), remove(ticker))),
  ];
  return items.length ? list(items) : muted("Add the stocks that you follow. The list is kept in this browser.");
}

function earnings(brief) {
  const links = (tickers) => element("p", { class: "tickers" }, ...tickers.flatMap((ticker) => [stockLink(ticker), " "]));
  const groups = { "Reporting tonight": brief.earnings_tonight, "Results overnight or today": brief.earnings_overnight };
  return Object.entries(groups).filter(([, tickers]) => tickers.length).flatMap(([title, tickers]) => {
    const others = tickers.slice(TICKERS_NAMED);
    return [
      element("h3", {}, title),
      links(tickers.slice(0, TICKERS_NAMED)),
      others.length > 0 && folded(`and ${others.length} more`, links(others)),
    ];
  });
}

export function drawBrief(morning) {
  const { brief, rows } = morning;
  fill(byId("market"), ...market(morning));
  fill(byId("movers"), ...movers(morning));
  byId("side").hidden = !brief;
  if (!brief) return;
  fill(byId("watched"), watchlist(morning));
  fill(byId("earnings"), ...earnings(brief));
  fill(byId("outcome"), ...howItWent(morning));
  fill(byId("previous"), ...howTheLastBriefDid(brief.previous));
  fill(byId("tickers"), ...[...rows.values()].map(({ ticker, name }) => new Option(name, ticker)));
  byId("watch-reset").hidden = !ownWatchlist();
  byId("watch-form").onsubmit = (event) => {
    event.preventDefault();
    const ticker = asTicker(byId("watch-ticker").value);
    notice(byId("watch-error"), !rows.has(ticker) && `${ticker} is not in this forecast.`);
    if (!rows.has(ticker)) return;
    byId("watch-ticker").value = "";
    setWatched(morning, ticker, true);
  };
}

byId("watch-reset").addEventListener("click", forgetWatchlist);
