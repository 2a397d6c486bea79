// The table of forecasts: search, sort, and sectors.

import { address, asTicker, go } from "./address.js";
import { keepOneTabStop, moveByArrows } from "./arrows.js";
import { AVERAGED, COLUMN_SETS, SECTOR_COLUMNS } from "./columns.js";
import { button, byId, element, fill, notice, offer } from "./elements.js";
import { bySector, known, largestFirst, mean } from "./morning.js";
import { watched } from "./watchlist.js";
import { ABSENT, counted, flagWords } from "./words.js";

const RARE = 0.1;

const [table, body] = [byId("stocks"), byId("stocks").tBodies[0]];
let morning = null;
// Null for the largest moves first, either way.
let order = null;

const calledUp = (rows) => rows.filter((row) => row.direction === "up").length;
const classesOf = ({ key, numeric, wideOnly }) => [key, numeric && "number", wideOnly && "wide-only"].filter(Boolean).join(" ");

// The stocks with a flag that few have. A mark on most of them would say nothing.
function flaggedAmong(rows) {
  const counts = new Map();
  for (const flag of rows.flatMap((row) => row.flags ?? [])) counts.set(flag, (counts.get(flag) ?? 0) + 1);
  return new Set(rows.filter((row) => row.flags?.some((flag) => counts.get(flag) <= RARE * rows.length)));
}

function averages(rows) {
  return bySector(rows).map(([sector, members]) => {
    const means = Object.fromEntries(AVERAGED.map(({ key }) => [key, mean(members, key)]));
    return { sector, stocks: members.length, called_up: calledUp(members), ...means };
  });
}

// Stocks with no value come last, whichever way the others are sorted.
function sorted(rows, { key, numeric }) {
  const compare = (a, b) => (numeric ? a[key] - b[key] : String(a[key]).localeCompare(String(b[key])));
  const inOrder = known(rows, key).sort((a, b) => compare(a, b) * (order.descending ? -1 : 1));
  return [...inOrder, ...rows.filter((row) => row[key] === null)];
}

// A click sorts, a second reverses, and a third goes back to the largest moves.
function heading(column) {
  const { key, title, numeric = false } = column;
  const isSorted = order?.key === key;
  const sort = () => {
    if (!isSorted) order = { key, descending: numeric };
    else order = order.descending === numeric ? { key, descending: !numeric } : null;
    drawTable(morning);
  };
  const direction = isSorted && { "aria-sort": order.descending ? "descending" : "ascending" };
  return element("th", { scope: "col", class: classesOf(column), ...direction }, button({ "data-key": key }, title, sort));
}

function line(row, columns, onClick) {
  const cell = (column) =>
    element("td", { class: classesOf(column) }, row[column.key] === null ? column.numeric && ABSENT : column.show(row[column.key]));
  const node = element("tr", {}, ...columns.map(cell));
  node.addEventListener("click", (event) => event.target.closest("a") || onClick());
  return node;
}

function stockLine(row, columns, watchlist, flagged) {
  const node = line(row, columns, () => go({ stock: row.ticker }));
  node.cells[0].classList.toggle("watched", watchlist.includes(row.ticker));
  if (flagged.has(row)) {
    node.cells[0].classList.add("flagged");
    node.cells[0].title = flagWords(row.flags);
  }
  return node;
}

function sectorLine(row, columns) {
  const node = line(row, columns, () => {
    byId("sector").value = row.sector;
    byId("by-sector").checked = false;
    drawTable(morning);
    byId("sector").focus();
  });
  fill(node.cells[0], element("button", { "data-key": row.sector }, row.sector));
  return node;
}

function matching(rows) {
  const sectors = new Map([["", "All sectors"], ...bySector(rows).map(([name]) => [name, name])]);
  const [sector, wanted] = [offer(byId("sector"), sectors, byId("sector").value), asTicker(byId("search").value)];
  return rows.filter((row) => (!sector || row.sector === sector) && asTicker(`${row.ticker} ${row.name}`).includes(wanted));
}

export function drawTable(shown) {
  morning = shown;
  const [all, isBySector, watchlist] = [[...morning.rows.values()], byId("by-sector").checked, watched(morning)];
  const onOffer = Object.entries(COLUMN_SETS).filter(([, { needs }]) => needs.some((member) => known(all, member).length));
  const set = COLUMN_SETS[offer(byId("columns"), new Map(onOffer.map(([name, { title }]) => [name, title])), address().columns)];
  byId("columns").disabled = isBySector;

  const [found, flagged] = [matching(all), flaggedAmong(all)];
  const [rows, everyRow] = isBySector ? [averages(found), averages(all)] : [found, all];
  const isFilled = ({ key, show }) => known(everyRow, key).some((row) => show(row[key]) !== "");
  const columns = (isBySector ? SECTOR_COLUMNS : set.columns).filter(isFilled);
  const sortedBy = columns.find(({ key }) => key === order?.key);
  const inOrder = sortedBy ? sorted(rows, sortedBy) : largestFirst(rows, "log_return");
  fill(table.tHead, element("tr", {}, ...columns.map(heading)));
  fill(body, ...inOrder.map((row) => (isBySector ? sectorLine(row, columns) : stockLine(row, columns, watchlist, flagged))));
  keepOneTabStop(body);

  const hasNoEdge = set === COLUMN_SETS.limits && all.every(({ flags }) => flags.includes("no_edge"));
  const help = [
    !sortedBy && "Largest forecasts first, up or down.",
    !isBySector && (hasNoEdge ? "No limits: validation found no edge for this model on such a morning." : set.help),
    !isBySector && flagged.size > 0 && "⚑ marks a stock with flags of its own.",
  ];
  notice(byId("table-help"), help.filter(Boolean).join(" "));
  notice(byId("count"), `${counted(found.length, "stock")}: ${calledUp(found)} up, ${found.length - calledUp(found)} down.`);
}

moveByArrows(body);
for (const id of ["search", "sector", "by-sector"]) byId(id).addEventListener("input", () => drawTable(morning));
byId("columns").addEventListener("input", () => go({ columns: byId("columns").value }));
