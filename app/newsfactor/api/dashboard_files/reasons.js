// Why a stock of the brief is moving, in the words that report/brief_text.py uses for a terminal.

import { element, headline } from "./elements.js";
import { counted, percent } from "./words.js";

const A_SECTOR_MOVE = 4;
const LARGE_MOVE = 0.03;

function noReason(row, movers) {
  const alike = movers.filter((each) => each.sector === row.sector && each.direction === row.direction && !each.reason);
  if (row.earnings === "overnight") return "No news explains the move, but its results are due overnight or today.";
  if (row.sector && alike.length >= A_SECTOR_MOVE) return `No news explains the move; ${row.sector} stocks are moving together.`;
  if (row.own_news) return `No news explains the move: no cause was found in ${counted(row.own_news, "article")} about it.`;
  return "No news explains the move.";
}

// Headlines go on telling a large move in the present tense, and only a quote shows that it is over.
function oldNews(row) {
  const before = row.previous_day_log_return ?? 0;
  const isOver = row.pre_market_move === null && Math.abs(before) >= LARGE_MOVE && before / row.log_return >= 1;
  return isOver && ` May be old news: it moved ${percent(before)} the day before.`;
}

// A stock that is not among `movers` needs no reason.
export function why(row, movers = []) {
  const { ticker, reason } = row;
  const isMoving = movers.some((mover) => mover.ticker === ticker);
  if (!reason && !isMoving) return null;
  const told = reason ? [reason.about !== ticker && `With ${reason.about}: `, ...headline(reason)] : [];
  const doubts = isMoving && element("em", {}, !reason && noReason(row, movers), oldNews(row));
  return element("p", { class: "reason" }, ...told, doubts);
}
