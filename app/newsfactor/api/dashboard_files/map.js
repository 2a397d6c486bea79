// Every stock as a tile, by sector, from the largest rise to the largest fall.

import { address, go } from "./address.js";
import { keepOneTabStop, moveByArrows } from "./arrows.js";
import { aside, byId, element, fill, move, offer, stockLink } from "./elements.js";
import { bySector, known, mean } from "./morning.js";
import { watched } from "./watchlist.js";
import { ABSENT, percent, share } from "./words.js";

// The size of move at which each deeper shade begins. They are fixed, so that a quiet morning looks quiet.
const SHADES = [0.003, 0.01, 0.03];
const MEASURES = {
  forecast: { title: "Forecast", member: "log_return" },
  was: { title: "What happened", member: "actual_log_return" },
  "open-to-close": { title: "What happened, open to close", member: "actual_open_to_close_log_return" },
};

function shade(change) {
  // Rounded as on the tile, so that equal figures have equal shades.
  const depth = SHADES.filter((least) => Number(Math.abs(change).toFixed(3)) >= least).length;
  return depth ? `${change > 0 ? "rise" : "fall"}-${depth}` : "flat";
}

function legend() {
  const key = (change) => element("span", { class: shade(change) }, `${change > 0 ? "+" : "−"}${share(Math.abs(change), 1).replace(".0", "")}`);
  const falls = SHADES.map((size) => key(-size)).reverse();
  return [...falls, element("span", { class: "flat" }, "flat"), ...SHADES.map(key)];
}

function tile(row, logReturn, isWatched) {
  const words = logReturn === null ? ABSENT : percent(logReturn);
  const label = [`${row.ticker} ${words}`, row.name, row.own_news && "has news", isWatched && "watched"].filter(Boolean).join(", ");
  const classes = ["stock tile", shade(Math.expm1(logReturn ?? 0)), row.own_news && "has-news", isWatched && "watched"];
  const attributes = { class: classes.filter(Boolean).join(" "), title: label, "aria-label": label };
  return stockLink(row.ticker, attributes, [element("b", {}, row.ticker), words]);
}

export function drawMap(morning) {
  const [rows, watchlist] = [[...morning.rows.values()], watched(morning)];
  const onOffer = Object.entries(MEASURES).filter(([, { member }]) => known(rows, member).length);
  const { member } = MEASURES[offer(byId("colour"), new Map(onOffer.map(([name, { title }]) => [name, title])), address().colour)];
  byId("colour").hidden = onOffer.length === 1;
  const sector = ([name, members]) => {
    const inOrder = [...known(members, member).sort((a, b) => b[member] - a[member]), ...members.filter((row) => row[member] === null)];
    return [
      element("h3", {}, name, " ", aside("average ", move(mean(members, member)))),
      element("div", { class: "tiles" }, ...inOrder.map((row) => tile(row, row[member], watchlist.includes(row.ticker)))),
    ];
  };
  fill(byId("sectors"), ...bySector(rows).flatMap(sector));
  keepOneTabStop(byId("sectors"));
}

fill(byId("legend"), ...legend());
moveByArrows(byId("sectors"));
byId("colour").addEventListener("input", () => go({ colour: byId("colour").value }));
