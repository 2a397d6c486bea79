// Keeps the page on the chosen day's newest forecast, or on a dry run until the user leaves it.

import { refreshAutomation } from "./automation.js";
import { chosenDay, listDays } from "./days.js";
import { byId, counted, element, inNewYork, muted, notice } from "./elements.js";
import { trackRecord } from "./record.js";
import { call, useKey } from "./service.js";
import { StockTable } from "./stocks.js";
import { SHOWN, dryRunDetails, explanation, usedQuotes } from "./why.js";

const FORECAST_MILLISECONDS = 5_000;
const RECORD_MILLISECONDS = 300_000;

const table = new StockTable(explain);
let stored = null;
let dryRun = null;
let listed = { model: null, stocks: new Map() };
let recordTime = -Infinity;
let explanations = 0;

const shown = () => dryRun ?? stored?.body;
const isSynthetic = (forecast) => forecast.warnings.some(({ code }) => code === "synthetic_model");

async function listStocks(forecast) {
  if (listed.model === forecast.model) return;
  const { body } = await call("stocks");
  listed = { model: body.model, stocks: new Map(body.stocks.map((stock) => [stock.ticker, stock])) };
}

function badges(forecast) {
  const cautions = [
    dryRun && "dry run, not stored",
    isSynthetic(forecast) && "synthetic",
    forecast.stale && "stale",
    forecast.late && "late",
  ].filter(Boolean);
  const marks = cautions.map((words) => element("span", { class: "badge caution" }, words));
  return dryRun || forecast.late ? marks : [...marks, element("span", { class: "badge" }, "made on time")];
}

function quoteWords({ predictions }) {
  if (!predictions.some(usedQuotes)) return null;
  const quoted = counted(predictions.filter((row) => row.pre_market_move !== null).length, "stock");
  const noLimits = predictions.every(({ flags }) => flags.includes("no_edge"));
  return `Uses the quotes of ${quoted}.${noLimits ? " No limits: validation found no edge for this model on mornings with quotes." : ""}`;
}

function draw() {
  const forecast = shown();
  for (const id of ["summary", "forecast", "why"]) byId(id).hidden = !forecast;
  if (!forecast) return;
  const weekday = new Date(forecast.date).toLocaleDateString("en-US", { weekday: "long", timeZone: "UTC" });
  const [made, cutoff] = [forecast.created_at, forecast.cutoff].map(inNewYork);
  byId("heading").textContent = `Forecast for ${weekday} ${forecast.date}`;
  byId("badges").replaceChildren(...badges(forecast));
  byId("record-synthetic").hidden = !isSynthetic(forecast);
  byId("back").hidden = !dryRun;
  byId("provenance").textContent = [
    !dryRun && `Revision ${forecast.revision}`,
    counted(forecast.articles.used, "article"),
    `made ${made} and cut off ${cutoff}, New York time`,
    `model ${forecast.model}`,
  ].filter(Boolean).join(" · ");
  notice(byId("quotes"), quoteWords(forecast));
  byId("warnings").replaceChildren(...forecast.warnings.map(({ message }) => element("li", {}, message)));
  table.show(forecast.predictions, listed.stocks);
  explain();
}

async function explain() {
  const [{ date, revision, intensities, predictions }, turn] = [shown(), ++explanations];
  const path = `predictions/${date}/${encodeURIComponent(table.chosen)}?revision=${revision}&limit=${SHOWN}`;
  const content = dryRun
    ? dryRunDetails(predictions.find(({ ticker }) => ticker === table.chosen), intensities)
    : await call(path).then(({ body }) => explanation(body), (error) => [muted(error.message)]);
  // A slow answer about an earlier choice must not replace a newer one.
  if (turn === explanations) byId("why").replaceChildren(...content);
}

async function refreshForecast() {
  const day = chosenDay();
  try {
    const newer = await call(`predictions/${day}`, { etag: stored?.etag });
    if (newer) {
      await Promise.all([listStocks(newer.body), listDays()]);
      // The user has chosen another day meanwhile.
      if (day !== chosenDay()) return;
      stored = newer;
      if (!dryRun) draw();
    }
    notice(byId("status"));
  } catch (error) {
    const caution = stored ? " The forecast below may be out of date." : "";
    notice(byId("status"), error.message + caution);
  }
}

async function refreshRecord() {
  if (performance.now() - recordTime < RECORD_MILLISECONDS) return;
  try {
    byId("record-body").replaceChildren(...trackRecord((await call("performance")).body));
    recordTime = performance.now();
  } catch (error) {
    byId("record-body").replaceChildren(muted(error.message));
  }
  byId("record").hidden = false;
}

async function refresh() {
  await refreshForecast();
  await refreshAutomation();
  await refreshRecord();
}

async function keepRefreshing() {
  await refresh();
  setTimeout(keepRefreshing, FORECAST_MILLISECONDS);
}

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
    const request = { dry_run: true, articles, date: byId("trial-date").value || undefined };
    const { body } = await call("predictions?include=intensities", { body: request });
    await listStocks(body);
    dryRun = body;
    notice(byId("trial-error"));
    draw();
    scrollTo(0, 0);
  } catch (error) {
    notice(byId("trial-error"), error.message);
  }
  byId("run").disabled = false;
});

byId("back").addEventListener("click", () => {
  dryRun = null;
  draw();
});

byId("day").addEventListener("input", () => {
  dryRun = null;
  draw();
  refreshForecast();
});

keepRefreshing();
