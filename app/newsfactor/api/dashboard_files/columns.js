// The columns of the table of forecasts, in sets that each fit a phone.

import { ABSENT, basisPoints, element, flagWords, price, signed, size } from "./elements.js";

const text = (value) => element("td", { title: value }, value);
const link = (value) => element("td", {}, element("button", {}, value));
const call = (value) => element("td", { class: value ?? "" }, value ?? ABSENT);
const chance = (value) => value.toFixed(2);
const bound = (logReturn) => signed(logReturn * 1e4, 0);

const number = (key, title, format) => ({
  key,
  title,
  numeric: true,
  cell: (value) => element("td", { class: "number" }, value === null ? ABSENT : format(value)),
});
const logReturn = (key, title) => ({ key, title, numeric: true, cell: basisPoints });
const wideOnly = (column) => ({ ...column, wideOnly: true });
// It is left out when no stock has a value.
const optional = (column) => ({ ...wideOnly(column), optional: true });

const TICKER = { key: "ticker", title: "Ticker", cell: link };
const NAME = wideOnly({ key: "name", title: "Name", cell: text });
const CLOSE_TO_CLOSE = logReturn("log_return", "Close to close");
const OPEN_TO_CLOSE = logReturn("open_to_close_log_return", "Open to close");
const MOVE = number("expected_move", "Move", size);
const NEWS = number("own_news", "Own news", String);
const PRE_MARKET = optional(logReturn("pre_market_move", "Pre-market"));
const EARNINGS = optional({ key: "earnings", title: "Earnings", cell: (when) => text(when ?? "") });

export const AVERAGED = [number("probability_up", "P(up)", chance), CLOSE_TO_CLOSE, OPEN_TO_CLOSE];

export const SECTOR_COLUMNS = [
  { key: "sector", title: "Sector", cell: link },
  wideOnly(number("stocks", "Stocks", String)),
  wideOnly(number("up-count", "Called up", String)),
  ...AVERAGED,
];

export const STOCK_COLUMNS = {
  overview: [
    TICKER,
    NAME,
    wideOnly({ key: "sector", title: "Sector", cell: text }),
    { key: "direction", title: "Call", cell: call },
    ...AVERAGED,
    wideOnly(MOVE),
    wideOnly(NEWS),
    PRE_MARKET,
  ],
  size: [
    TICKER,
    NAME,
    wideOnly(CLOSE_TO_CLOSE),
    MOVE,
    number("log_return_low", "80%: low", bound),
    number("log_return_high", "80%: high", bound),
    NEWS,
    EARNINGS,
  ],
  tradable: [
    TICKER,
    NAME,
    { key: "open_to_close_direction", title: "Call", cell: call },
    number("open_to_close_probability_up", "P(up)", chance),
    OPEN_TO_CLOSE,
    number("open_to_close_expected_move", "Move", size),
    wideOnly(NEWS),
  ],
  limits: [
    TICKER,
    NAME,
    number("fair_open", "Fair open", price),
    number("buy_below", "Buy below", price),
    number("sell_above", "Sell above", price),
    wideOnly({ key: "flags", title: "Flags", cell: (flags) => text(flagWords(flags)) }),
    PRE_MARKET,
  ],
};
