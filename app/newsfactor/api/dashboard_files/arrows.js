// Makes a long run of stocks one stop for the Tab key. The arrow keys, Home and End move within it.

const itemsOf = (group) => [...group.querySelectorAll("[data-key]")];

// The nearest item on the next line of the screen, among `candidates` in the order of travel.
function onNextLine(item, candidates) {
  const { top, left } = item.getBoundingClientRect();
  const elsewhere = candidates.map((each) => [each, each.getBoundingClientRect()]).filter(([, box]) => box.top !== top);
  const line = elsewhere.filter(([, box]) => box.top === elsewhere[0][1].top);
  return line.sort(([, a], [, b]) => Math.abs(a.left - left) - Math.abs(b.left - left))[0]?.[0];
}

const MOVES = {
  ArrowRight: (items, place) => items[place + 1],
  ArrowLeft: (items, place) => items[place - 1],
  ArrowDown: (items, place) => onNextLine(items[place], items.slice(place + 1)),
  ArrowUp: (items, place) => onNextLine(items[place], items.slice(0, place).reverse()),
  Home: (items) => items[0],
  End: (items) => items.at(-1),
};

// Call it after each drawing of the group.
export function keepOneTabStop(group) {
  const items = itemsOf(group);
  const stop = items.includes(document.activeElement) ? document.activeElement : items[0];
  for (const item of items) item.tabIndex = item === stop ? 0 : -1;
}

export function moveByArrows(group) {
  group.addEventListener("focusin", () => keepOneTabStop(group));
  group.addEventListener("keydown", (event) => {
    // With Alt or Command, the arrows are the browser's back and forward.
    if (!(event.key in MOVES) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const items = itemsOf(group);
    MOVES[event.key](items, items.indexOf(event.target))?.focus();
  });
}
