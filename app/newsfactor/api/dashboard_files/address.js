// What is shown is kept in the address, as in #view=map&day=2026-02-27&stock=NFLX, so that it can be shared,
// and back and forward work. It follows the "#", so no proxy needs to know of it.

export const VIEWS = ["brief", "map", "table", "record", "trial"];

// BRK.B, brk/b and BRK-B are one ticker.
export const asTicker = (words) => words.trim().toUpperCase().replace(/[./]/g, "-");

// `day` is null for the latest. `columns` is the table's choice, and `colour` the map's.
export function address() {
  const { view, day, stock, columns, colour } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return {
    view: VIEWS.includes(view) ? view : "brief",
    day: /^\d{4}-\d\d-\d\d$/.test(day) ? day : null,
    stock: stock ? asTicker(stock) : null,
    columns,
    colour,
  };
}

export function addressWith(changes) {
  const given = Object.entries({ ...address(), ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(given)}`;
}

export function go(changes) {
  location.hash = addressWith(changes);
}
