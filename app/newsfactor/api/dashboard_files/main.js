// Keeps the page on what the address names, with that day's newest forecast, or on a dry run until the user leaves it.

import { VIEWS, address, addressWith, go } from "./address.js";
import { refreshAutomation } from "./automation.js";
import { drawBrief } from "./brief.js";
import { drawDays, listDays } from "./days.js";
import { byId, fill, muted, notice } from "./elements.js";
import { drawMap } from "./map.js";
import { dryRunMorning, fetchMorning } from "./morning.js";
import { drawPanel } from "./panel.js";
import { trackRecord } from "./record.js";
import { call, useKey } from "./service.js";
import { drawSummary, drawWarnings, warnsOf } from "./summary.js";
import { drawTable } from "./table.js";
import { onWatchlistChange, ownWatchlist } from "./watchlist.js";

const FORECAST_MILLISECONDS = 5_000;
const RECORD_MILLISECONDS = 300_000;
const VIEWS_OF_A_MORNING = { brief: drawBrief, map: drawMap, table: drawTable };

let stored = null;
let dryRun = null;
let problems = [];
let recordTime = -Infinity;
let lastAddress = address();

const shown = () => dryRun ?? stored;
const morningIsInView = () => address().view in VIEWS_OF_A_MORNING;
const drawWarningsInView = () => drawWarnings(morningIsInView() ? shown() : null, problems);

function drawView() {
  const [{ view }, morning] = [address(), morningIsInView() ? shown() : null];
  for (const name of VIEWS) byId(name).hidden = name !== view || (morningIsInView() && !morning);
  for (const link of document.querySelectorAll("nav a")) {
    link.href = addressWith({ view: link.dataset.view, stock: null });
    link.ariaCurrent = link.dataset.view === view ? "page" : null;
  }
  byId("summary").hidden = !morning;
  byId("record-synthetic").hidden = !(stored && warnsOf(stored, "synthetic_model"));
  drawDays();
  drawSummary(morning);
  drawWarningsInView();
  if (morning) VIEWS_OF_A_MORNING[view](morning);
}

function drawStock() {
  const { stock, view, day } = address();
  // It names the entries in the browser's history.
  document.title = [stock, view !== "brief" && view, day, "newsfactor"].filter(Boolean).join(" · ");
  drawPanel(shown());
}

function draw() {
  drawView();
  drawStock();
}

async function refreshMorning() {
  const [{ day }, watchlist] = [address(), ownWatchlist()];
  const isStillWanted = () => JSON.stringify([day, watchlist]) === JSON.stringify([address().day, ownWatchlist()]);
  try {
    const morning = await fetchMorning(day, watchlist, stored);
    if (!isStillWanted()) return;
    notice(byId("status"), morning.problem);
    if (morning === stored) return;
    stored = morning;
    if (!dryRun) draw();
  } catch (error) {
    const caution = stored ? " The forecast below may be out of date." : "";
    if (isStillWanted()) notice(byId("status"), error.message + caution);
    if (error.status !== 404) return;
  }
  // The choice of days can wait for the next forecast, should this fail.
  await listDays().catch(() => {});
}

async function refreshRecord() {
  if (address().view !== "record" || performance.now() - recordTime < RECORD_MILLISECONDS) return;
  try {
    fill(byId("record-body"), ...trackRecord((await call("performance")).body));
    recordTime = performance.now();
  } catch (error) {
    fill(byId("record-body"), muted(error.message));
  }
}

async function refresh() {
  await refreshMorning();
  problems = await refreshAutomation();
  drawWarningsInView();
  await refreshRecord();
}

async function keepRefreshing() {
  await refresh();
  setTimeout(keepRefreshing, FORECAST_MILLISECONDS);
}

addEventListener("hashchange", () => {
  const [before, now] = [lastAddress, address()];
  lastAddress = now;
  if (now.day !== before.day) {
    // One day's figures must never stand under another's address.
    stored = dryRun = null;
    notice(byId("status"), "Loading…");
    refreshMorning();
  }
  // Choosing a stock leaves the view as it is, with whatever has been unfolded in it.
  if (Object.keys(now).some((name) => name !== "stock" && now[name] !== before[name])) drawView();
  drawStock();
  refreshRecord();
});

onWatchlistChange(() => {
  drawStock();
  refreshMorning();
});

byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  useKey(byId("key").value);
  byId("key").value = "";
  byId("key-form").hidden = true;
  notice(byId("trial-error"));
  refresh();
});

byId("trial-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const articles = byId("articles").value.split("\n").filter((line) => line.trim());
  byId("run").disabled = true;
  try {
    dryRun = await dryRunMorning(articles, byId("trial-date").value || undefined);
    notice(byId("trial-error"));
    go({ view: "brief" });
    draw();
  } catch (error) {
    notice(byId("trial-error"), error.message);
  }
  byId("run").disabled = false;
});

byId("back").addEventListener("click", () => {
  dryRun = null;
  draw();
});

draw();
keepRefreshing();
