// A stock's 80% range for the day, against its recent daily moves.

import { element, muted, shape } from "./elements.js";
import { counted, percent, range } from "./words.js";

const [WIDTH, HEIGHT, TOP, BOTTOM] = [380, 150, 10, 124];
// Past days lie from LEFT to RIGHT. The forecast stands at DAY, and its figures start at LABELS.
const [LEFT, RIGHT, DAY, LABELS] = [4, 290, 308, 326];
const LINE_HEIGHT = 12;

// `dates` and `moves` are of the days before the forecast's. A move is null where it is not known.
export function rangeChart(row, dates, moves) {
  const past = moves.filter((each) => each !== null);
  if (!past.length) return muted("No recent prices are stored to set the range against.");
  const { log_return: forecast, log_return_low: low, log_return_high: high, actual_log_return: was } = row;
  const changes = [0, ...past, low, high, was ?? 0].map(Math.expm1);
  const [least, most] = [Math.min(...changes), Math.max(...changes)];
  const y = (logReturn) => BOTTOM - ((BOTTOM - TOP) * (Math.expm1(logReturn) - least)) / (most - least);
  const step = (RIGHT - LEFT) / moves.length;

  const bar = (logReturn, place) =>
    logReturn !== null &&
    shape(
      "rect",
      { class: "day", x: LEFT + place * step, width: 0.7 * step, y: Math.min(y(0), y(logReturn)), height: Math.max(1, Math.abs(y(logReturn) - y(0))) },
      shape("title", {}, `${dates[place]}: ${percent(logReturn)}`),
    );
  const apart = Math.max(0, LINE_HEIGHT - (y(low) - y(high))) / 2;
  const recent = `${counted(past.length, "daily move")} before it, from ${percent(Math.min(...past))} to ${percent(Math.max(...past))}`;
  const chart = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `The 80% range, ${range(row)}, against ${recent}` },
    shape("rect", { class: "band", x: 0, width: LABELS - 4, y: y(high), height: y(low) - y(high) }),
    shape("line", { class: "zero", x1: 0, x2: LABELS - 4, y1: y(0), y2: y(0) }),
    ...moves.map(bar),
    shape("line", { class: "model", x1: DAY, x2: DAY, y1: y(high), y2: y(low) }),
    shape("circle", { class: "model", cx: DAY, cy: y(forecast), r: 3.5 }),
    was !== null && shape("path", { class: "was", d: `M${DAY - 5} ${y(was) - 5}l10 10m0 -10l-10 10` }),
    shape("text", { x: LABELS, y: y(high) + 4 - apart }, percent(high)),
    shape("text", { x: LABELS, y: y(low) + 4 + apart }, percent(low)),
    shape("text", { x: LEFT, y: HEIGHT - 6 }, dates[0]),
    shape("text", { x: DAY, y: HEIGHT - 6, "text-anchor": "middle" }, "this day"),
  );
  const key = `● the forecast, in its shaded 80% range.${was === null ? "" : " × what happened."} Bars: ${recent}.`;
  return element("figure", {}, chart, element("figcaption", { class: "muted" }, key));
}
