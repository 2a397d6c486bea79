// The table of forecasts: search, sort, and sectors.

import { basisPoints, byId, counted, element } from "./elements.js";

const NO_SECTOR = "No sector";
const text = (value) => element("td", { title: value }, value);
const number = (format) => (value) => element("td", { class: "number" }, value === null ? "–" : format(value));
const link = (value) => element("td", {}, element("button", {}, value));

const RETURNS = [
  { key: "probability_up", title: "P(up)", cell: number((value) => value.toFixed(2)), numeric: true },
  { key: "log_return", title: "Close to close", cell: basisPoints, numeric: true },
  { key: "open_to_close_log_return", title: "Open to close", cell: basisPoints, numeric: true },
];
const STOCK_COLUMNS = [
  { key: "ticker", title: "Ticker", cell: link },
  { key: "name", title: "Name", cell: text },
  { key: "sector", title: "Sector", cell: text },
  { key: "direction", title: "Call", cell: (value) => element("td", { class: value }, value) },
  ...RETURNS,
];
const SECTOR_COLUMNS = [
  { key: "sector", title: "Sector", cell: link },
  { key: "stocks", title: "Stocks", cell: number(String), numeric: true },
  { key: "up-count", title: "Called up", cell: number(String), numeric: true },
  ...RETURNS,
];

const sectorsOf = (rows) => [...new Set(rows.map((row) => row.sector))].sort();

function averages(rows) {
  return sectorsOf(rows).map((sector) => {
    const members = rows.filter((row) => row.sector === sector);
    const mean = ({ key }) => [key, members.reduce((sum, row) => sum + row[key], 0) / members.length];
    const up = members.filter((row) => row.direction === "up").length;
    return { sector, stocks: members.length, "up-count": up, ...Object.fromEntries(RETURNS.map(mean)) };
  });
}

export class StockTable {
  #rows = [];
  #order = { key: "log_return", descending: true };
  #onChoose;
  chosen = null;

  constructor(onChoose) {
    this.#onChoose = onChoose;
    for (const id of ["search", "sector", "by-sector"]) byId(id).addEventListener("input", () => this.#draw());
  }

  show(predictions, listed) {
    this.#rows = predictions.map((row) => {
      const stock = listed.get(row.ticker);
      return { ...row, name: stock?.name ?? "", sector: stock?.sector || NO_SECTOR };
    });
    const sectors = sectorsOf(this.#rows);
    const held = byId("sector").value;
    byId("sector").replaceChildren(new Option("All sectors", ""), ...sectors.map((name) => new Option(name, name)));
    byId("sector").value = sectors.includes(held) ? held : "";
    if (!this.#rows.some((row) => row.ticker === this.chosen)) {
      this.chosen = this.#rows.reduce((best, row) => (row.log_return > best.log_return ? row : best)).ticker;
    }
    this.#draw();
  }

  #draw() {
    // BRK.B, brk/b and BRK-B are one ticker.
    const folded = (words) => words.toLowerCase().replace(/[./]/g, "-");
    const wanted = folded(byId("search").value.trim());
    const sector = byId("sector").value;
    const found = this.#rows.filter(
      (row) => (!sector || row.sector === sector) && folded(`${row.ticker} ${row.name}`).includes(wanted),
    );
    const [columns, rows] = byId("by-sector").checked ? [SECTOR_COLUMNS, averages(found)] : [STOCK_COLUMNS, found];
    const column = columns.find(({ key }) => key === this.#order.key) ?? columns[0];
    const compare = column.numeric ? (a, b) => a - b : (a, b) => a.localeCompare(b);
    rows.sort((a, b) => compare(a[column.key], b[column.key]) * (this.#order.descending ? -1 : 1));

    const table = byId("stocks");
    table.tHead.replaceChildren(element("tr", {}, ...columns.map((each) => this.#heading(each, each === column))));
    table.tBodies[0].replaceChildren(...rows.map((row) => this.#row(row, columns)));
    const up = found.filter((row) => row.direction === "up").length;
    byId("count").textContent = `${counted(found.length, "stock")}: ${up} up, ${found.length - up} down`;
  }

  #heading({ key, title, numeric }, sorted) {
    const button = element("button", { "data-key": key }, title);
    button.addEventListener("click", () => {
      this.#order = { key, descending: sorted ? !this.#order.descending : Boolean(numeric) };
      this.#draw();
      byId("stocks").querySelector(`[data-key="${key}"]`).focus();
    });
    const order = sorted && { "aria-sort": this.#order.descending ? "descending" : "ascending" };
    return element("th", { scope: "col", class: numeric ? `number ${key}` : key, ...order }, button);
  }

  #row(row, columns) {
    const cells = columns.map(({ key, cell }) => cell(row[key]));
    cells.forEach((cell, index) => cell.classList.add(columns[index].key));
    const line = element("tr", { "aria-current": row.ticker === this.chosen }, ...cells);
    line.addEventListener("click", () => {
      if (row.ticker) {
        for (const other of line.parentNode.rows) other.setAttribute("aria-current", other === line);
        this.chosen = row.ticker;
        this.#onChoose();
      } else {
        byId("sector").value = row.sector;
        byId("by-sector").checked = false;
        this.#draw();
      }
    });
    return line;
  }
}
