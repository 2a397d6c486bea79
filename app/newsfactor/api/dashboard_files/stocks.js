// The table of forecasts: search, sort, and sectors.

import { AVERAGED, SECTOR_COLUMNS, STOCK_COLUMNS } from "./columns.js";
import { byId, counted, element, flagWords } from "./elements.js";

const NO_SECTOR = "No sector";

const sectorsOf = (rows) => [...new Set(rows.map((row) => row.sector))].sort();

function averages(rows) {
  return sectorsOf(rows).map((sector) => {
    const members = rows.filter((row) => row.sector === sector);
    const mean = ({ key }) => [key, members.reduce((sum, row) => sum + row[key], 0) / members.length];
    const up = members.filter((row) => row.direction === "up").length;
    return { sector, stocks: members.length, "up-count": up, ...Object.fromEntries(AVERAGED.map(mean)) };
  });
}

// Stocks with no value come last, whichever way the others are sorted.
function compare(a, b, numeric, descending) {
  if (a === null || b === null) return (a === null) - (b === null);
  return (numeric ? a - b : String(a).localeCompare(String(b))) * (descending ? -1 : 1);
}

const classesOf = ({ key, numeric, wideOnly }) => [key, numeric && "number", wideOnly && "wide-only"].filter(Boolean);

export class StockTable {
  #rows = [];
  #order = { key: "log_return", descending: true };
  #onChoose;
  chosen = null;

  constructor(onChoose) {
    this.#onChoose = onChoose;
    for (const id of ["search", "sector", "view", "by-sector"]) byId(id).addEventListener("input", () => this.#draw());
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
    const [bySector, view] = [byId("by-sector").checked, byId("view").value];
    const filled = STOCK_COLUMNS[view].filter(({ key, optional }) => !optional || this.#rows.some((row) => row[key] !== null));
    const [columns, rows] = bySector ? [SECTOR_COLUMNS, averages(found)] : [filled, found];
    byId("view").disabled = bySector;
    if (!columns.some(({ key }) => key === this.#order.key)) this.#order = { key: columns[0].key, descending: false };
    const column = columns.find(({ key }) => key === this.#order.key);
    rows.sort((a, b) => compare(a[column.key], b[column.key], column.numeric, this.#order.descending));

    const table = byId("stocks");
    table.tHead.replaceChildren(element("tr", {}, ...columns.map((each) => this.#heading(each, each === column))));
    table.tBodies[0].replaceChildren(...rows.map((row) => this.#row(row, columns)));
    const up = found.filter((row) => row.direction === "up").length;
    byId("count").textContent = `${counted(found.length, "stock")}: ${up} up, ${found.length - up} down`;
  }

  #heading(column, sorted) {
    const { key, title, numeric } = column;
    const button = element("button", { "data-key": key }, title);
    button.addEventListener("click", () => {
      this.#order = { key, descending: sorted ? !this.#order.descending : Boolean(numeric) };
      this.#draw();
      byId("stocks").querySelector(`[data-key="${key}"]`).focus();
    });
    const order = sorted && { "aria-sort": this.#order.descending ? "descending" : "ascending" };
    return element("th", { scope: "col", class: classesOf(column).join(" "), ...order }, button);
  }

  #row(row, columns) {
    const cells = columns.map(({ key, cell }) => cell(row[key]));
    cells.forEach((cell, index) => cell.classList.add(...classesOf(columns[index])));
    // These are on most stocks or on all, so a mark would say nothing.
    if (row.flags?.some((flag) => !["no_edge", "thin_morning", "no_quote"].includes(flag))) {
      cells[0].classList.add("flagged");
      cells[0].title = flagWords(row.flags);
    }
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
