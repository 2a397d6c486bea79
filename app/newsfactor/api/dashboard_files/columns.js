// The columns of the table, in sets that each fit a phone. `show` is never given a null.

import { move, stockLink } from "./elements.js";
import { flagWords, price, share } from "./words.js";

const text = (key, title, show = String) => ({ key, title, show });
const number = (key, title, show = String) => ({ key, title, show, numeric: true });
const change = (key, title) => number(key, title, (logReturn) => move(logReturn, 2));
const chance = (key) => number(key, "Chance up", share);
const size = (key) => number(key, "Give or take", (value) => `±${share(value, 1)}`);
const wideOnly = (column) => ({ ...column, wideOnly: true });

const FORECAST = change("log_return", "Forecast");
const OPEN_TO_CLOSE = change("open_to_close_log_return", "Forecast open to close");
const WAS = [change("actual_log_return", "Was"), change("actual_open_to_close_log_return", "Was open to close")];
const PRE_MARKET = change("pre_market_move", "Pre-market");
const NEWS = number("own_news", "Own news", (count) => (count ? String(count) : ""));
const STOCK = [text("ticker", "Ticker", stockLink), wideOnly(text("name", "Name"))];

export const AVERAGED = [FORECAST, OPEN_TO_CLOSE, ...WAS];

export const SECTOR_COLUMNS = [
  text("sector", "Sector"),
  wideOnly(number("stocks", "Stocks")),
  wideOnly(number("called_up", "Called up")),
  ...AVERAGED,
];

// A set is offered if any stock has one of the members that it `needs`.
export const COLUMN_SETS = {
  overview: {
    title: "Overview",
    needs: ["log_return"],
    help: "",
    columns: [...STOCK, wideOnly(text("sector", "Sector")), FORECAST, chance("probability_up"), wideOnly(PRE_MARKET), wideOnly(NEWS), ...WAS],
  },
  range: {
    title: "Expected range",
    needs: ["expected_move"],
    help: "Four closes in five should lie between low and high. Give or take is one standard deviation.",
    columns: [
      ...STOCK,
      FORECAST,
      size("expected_move"),
      change("log_return_low", "Low"),
      change("log_return_high", "High"),
      wideOnly(text("earnings", "Earnings")),
    ],
  },
  tradable: {
    title: "Open to close",
    needs: ["open_to_close_log_return", "open_to_close_expected_move"],
    help: "From the open to the close. Give or take is one standard deviation.",
    columns: [...STOCK, OPEN_TO_CLOSE, chance("open_to_close_probability_up"), size("open_to_close_expected_move"), WAS[1]],
  },
  limits: {
    title: "Opening limits",
    needs: ["fair_open"],
    help: "Prices for the opening auction. Where a stock has no limit, place no order.",
    columns: [
      ...STOCK,
      number("fair_open", "Fair open", price),
      number("buy_below", "Buy below", price),
      number("sell_above", "Sell above", price),
      wideOnly(PRE_MARKET),
      wideOnly(text("flags", "Flags", flagWords)),
    ],
  },
};
