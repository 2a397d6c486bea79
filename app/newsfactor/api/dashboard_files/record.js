// The track record: accuracy so far on each horizon, beside that of always calling "up".

import { element, folded, muted, shape } from "./elements.js";
import { ABSENT, counted, signed } from "./words.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [360, 150, 36, 352, 8, 128];
const HORIZONS = { open_to_close: "Open to close (can be traded)", close_to_close: "Close to close (with the gap)" };

const percent = (value) => (100 * value).toFixed(1);
const points = (value) => signed(100 * value);
const fromBasisPoints = (value) => signed(value / 100, 3);

function withInterval(estimate, format, unit) {
  const value = format(estimate.value) + unit;
  return estimate.low === null ? value : `${value} (${format(estimate.low)} to ${format(estimate.high)})`;
}

function runningMean(scores, key) {
  let [right, calls] = [0, 0];
  return scores.map((score) => (right += score[key] * score.stocks) / (calls += score.stocks));
}

function plot(days, horizon) {
  const scores = days.map((day) => day[horizon]);
  const lines = { always_up: runningMean(scores, "always_up"), model: runningMean(scores, "accuracy") };
  const all = [0.45, 0.55, ...Object.values(lines).flat()];
  const [low, high] = [Math.floor(Math.min(...all) * 10), Math.ceil(Math.max(...all) * 10)];
  const x = (index) => (days.length > 1 ? LEFT + ((RIGHT - LEFT) * index) / (days.length - 1) : RIGHT);
  const y = (value) => BOTTOM - ((BOTTOM - TOP) * (10 * value - low)) / (high - low);

  const chart = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Accuracy so far" });
  for (let tenth = low; tenth <= high; tenth += high - low > 6 ? 2 : 1) {
    const level = y(tenth / 10);
    chart.append(
      shape("line", { x1: LEFT, x2: RIGHT, y1: level, y2: level }),
      shape("text", { x: LEFT - 5, y: level + 4, "text-anchor": "end" }, `${tenth * 10}%`),
    );
  }
  for (const [name, values] of Object.entries(lines)) {
    chart.append(
      shape("polyline", { class: name, points: values.map((value, index) => `${x(index)},${y(value)}`).join(" ") }),
      shape("circle", { class: name, cx: RIGHT, cy: y(values.at(-1)), r: 2 }),
    );
  }
  if (days.length > 1) chart.append(shape("text", { x: LEFT, y: HEIGHT - 6 }, days[0].date));
  chart.append(shape("text", { x: RIGHT, y: HEIGHT - 6, "text-anchor": "end" }, days.at(-1).date));
  return chart;
}

// Forecasts of schema 0001 say nothing of size, so either figure may be null.
function sizes(coverage, ratio) {
  return [
    coverage && `Inside the 80% range: ${withInterval(coverage, percent, "%")}`,
    ratio && `Moves were ${withInterval(ratio, (value) => value.toFixed(2), "")} times those expected`,
  ].filter(Boolean).map((words) => element("div", { class: "muted" }, words));
}

function panel({ accuracy, daily, interval_coverage: coverage, realised_over_expected_move: ratio }, horizon) {
  const days = daily.filter((day) => day[horizon]);
  const title = element("h3", {}, HORIZONS[horizon]);
  if (!accuracy.always_up[horizon]) return element("div", {}, title, muted("No prices to score it on."));
  const alwaysUp = `Always up ${percent(accuracy.always_up[horizon].value)}%`;
  const moves = sizes(coverage[horizon], ratio[horizon]);
  if (!days.length) return element("div", {}, title, muted(`No open-to-close forecast. ${alwaysUp}.`), ...moves);
  const gain = withInterval(accuracy.gain_over_always_up[horizon], points, " points");
  return element(
    "div",
    {},
    title,
    element("div", {}, `Right ${withInterval(accuracy.model[horizon], percent, "%")}`),
    element("div", { class: "muted" }, `${alwaysUp}; gain ${gain}`),
    plot(days, horizon),
    ...moves,
  );
}

function limitOrders(earned) {
  const title = element("h3", {}, "Limit orders at the open");
  if (!earned) return element("div", { id: "limit-record" }, title, muted("No on-time limits have been scored."));
  const { hedged_net: hedged, net } = earned.per_fill_bps;
  const lines = [
    hedged && `Would have earned ${withInterval(hedged, fromBasisPoints, "%")} a fill beyond the market`,
    net && `Not hedged: ${withInterval(net, fromBasisPoints, "%")} a fill`,
    `${counted(earned.fills, "fill")} on ${counted(earned.days, "day")}, of ${earned.orders_a_day.toFixed(0)} orders a day`,
    net && `On the capital that all orders reserve: ${withInterval(earned.annual_return, points, "% a year")}`,
    `After ${Number((earned.cost_bps / 100).toFixed(4))}% a side, with fills at the stored opens and closes`,
  ];
  const shown = lines.filter(Boolean).map((words, place) => element("div", place ? { class: "muted" } : {}, words));
  return element("div", { id: "limit-record" }, title, ...shown);
}

function newsAndQuotes(scored) {
  if (!scored) return [];
  const columns = { "News alone": scored.news_alone, "Quotes alone": scored.quotes_alone, Both: scored.both };
  const rankIc = (value) => value.toFixed(3);
  const error = (bps) => (bps / 100).toFixed(2);
  const inWords = (estimate, format, unit) => (estimate ? withInterval(estimate, format, unit) : ABSENT);
  const cell = (estimate, format) => {
    const range = estimate && estimate.low !== null ? `${format(estimate.low)} to ${format(estimate.high)}` : "";
    const value = estimate ? format(estimate.value) : ABSENT;
    return element("td", { class: "number" }, value, element("div", { class: "muted" }, range));
  };
  const row = (title, note, score, format) =>
    element(
      "tr",
      {},
      element("td", {}, title, element("div", { class: "muted" }, note)),
      ...[...Object.values(columns), scored.gain_from_news].map((each) => cell(score(each), format)),
    );
  const rows = Object.entries({ close_to_close: "Close to close", open_to_close: "Open to close" }).flatMap(([horizon, name]) => [
    row(`${name}: right, %`, `always up ${inWords(scored.always_up[horizon], percent, "")}`, (each) => each.accuracy[horizon], percent),
    row(`${name}: rank IC`, "", (each) => each.rank_ic[horizon], rankIc),
  ]);
  const previous = `previous close ${inWords(scored.previous_close_error_bps, error, "")}`;
  rows.push(row("Error of the fair open, %", previous, (each) => each.fair_open_error_bps, error));
  const heads = ["", ...Object.keys(columns), "Gain from news"].map((title) => element("th", { class: "number" }, title));
  return [
    element("h3", {}, `News and quotes, on ${counted(scored.days, "day")} with quotes`),
    element("table", { id: "quote-record" }, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...rows)),
    muted("Both horizons score the close-to-close calls. The gain is that of both over quotes alone; for the error it is the fall."),
  ];
}

export function trackRecord(performance) {
  const { days, days_awaiting_prices: awaiting, days_only_late: late } = performance;
  const tally = `${counted(days, "day")} scored, ${awaiting} awaiting prices, ${late} with only late forecasts.`;
  if (!days) return [muted(`${tally} A day counts once it has a forecast from before its cutoff, and its prices.`)];
  const said = (level, attributes) =>
    performance.warnings.filter((each) => each.level === level).map(({ message }) => element("p", attributes, message));
  const notes = said("note", { class: "muted" });
  return [
    ...said("warning", { class: "notice" }),
    element("div", { class: "horizons" }, ...Object.keys(HORIZONS).map((horizon) => panel(performance, horizon))),
    muted(`Accuracy so far: the model solid, always up dashed. Intervals are 95%. ${tally}`),
    ...newsAndQuotes(performance.quotes),
    limitOrders(performance.limit_orders),
    notes.length > 0 && folded(`${counted(notes.length, "note")} on the record`, ...notes),
  ];
}
