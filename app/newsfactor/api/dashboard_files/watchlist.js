// The visitor's own watchlist, kept in this browser. Until they change it, it is the one that the service has.

const KEY = "newsfactor-watchlist";

// Null if the visitor has none, which is not the same as an empty one.
export const ownWatchlist = () => localStorage.getItem(KEY)?.split(",").filter(Boolean) ?? null;

export const watched = (morning) => ownWatchlist() ?? morning.brief?.watchlist.map(({ ticker }) => ticker) ?? [];

// The browser sends this event to the other tabs only.
const announce = () => dispatchEvent(new Event("storage"));

export const onWatchlistChange = (listener) => addEventListener("storage", listener);

export function setWatched(morning, ticker, isWatched) {
  const others = watched(morning).filter((each) => each !== ticker);
  localStorage.setItem(KEY, (isWatched ? [...others, ticker] : others).join());
  announce();
}

export function forgetWatchlist() {
  localStorage.removeItem(KEY);
  announce();
}
