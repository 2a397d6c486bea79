// Fetches a morning, which is what every view draws:
//   forecast   as the service gives it
//   rows       by ticker, each prediction with its name, its sector and what really happened
//   brief      null for a dry run, and when `problem` says why it could not be had

import { call } from "./service.js";

// Closing prices come without a new forecast, so the brief and the real returns are asked for again this often.
const PRICES_MILLISECONDS = 60_000;

let listed = { model: null, stocks: new Map() };

async function listStocks(forecast) {
  if (listed.model === forecast.model) return;
  const { body } = await call("stocks");
  listed = { model: body.model, stocks: new Map(body.stocks.map((stock) => [stock.ticker, stock])) };
}

function rowsOf(forecast, returns) {
  const real = new Map(returns?.stocks.map((stock) => [stock.ticker, stock]));
  const row = (prediction) => ({
    ...prediction,
    name: listed.stocks.get(prediction.ticker)?.short_name ?? "",
    sector: listed.stocks.get(prediction.ticker)?.sector || "No sector",
    // Exactly 0 is how the service says that it has no such forecast.
    open_to_close_log_return: prediction.open_to_close_log_return || null,
    actual_log_return: real.get(prediction.ticker)?.log_return[0] ?? null,
    actual_open_to_close_log_return: real.get(prediction.ticker)?.open_to_close_log_return[0] ?? null,
  });
  return new Map(forecast.predictions.map((prediction) => [prediction.ticker, row(prediction)]));
}

export function briefPath({ date, revision }, tickers) {
  return `briefs/${date}?${new URLSearchParams({ revision, ...(tickers && { tickers }) })}`;
}

// Resolves to `held`, the morning that was last fetched for this day, if nothing has changed.
export async function fetchMorning(day, watchlist, held) {
  const newer = await call(`predictions/${day ?? "latest"}`, { etag: held?.etag });
  const watching = JSON.stringify(watchlist);
  const isRecent = held && performance.now() - held.fetchedAt < PRICES_MILLISECONDS;
  if (!newer && isRecent && held.watching === watching && !held.problem) return held;

  const { body: forecast, etag } = newer ?? { body: held.forecast, etag: held.etag };
  let problem = null;
  // The forecast is worth showing without these.
  const extra = (path, name) =>
    call(path).then(
      ({ body }) => body,
      (error) => {
        problem = `${name} could not be loaded. ${error.message}`;
        return null;
      },
    );
  const [brief, returns] = await Promise.all([
    extra(briefPath(forecast, watchlist), "The brief"),
    forecast.stale ? extra(`returns?date=${forecast.date}`, "What happened") : null,
    listStocks(forecast),
  ]);
  const [content, fetchedAt] = [JSON.stringify([etag, watching, brief, returns, problem]), performance.now()];
  if (content === held?.content) return Object.assign(held, { fetchedAt });
  return { forecast, rows: rowsOf(forecast, returns), brief, problem, etag, watching, content, fetchedAt };
}

export async function dryRunMorning(articles, date) {
  const { body: forecast } = await call("predictions?include=intensities", { body: { dry_run: true, articles, date } });
  await listStocks(forecast);
  return { forecast, rows: rowsOf(forecast, null), brief: null, isDryRun: true };
}

export const known = (rows, member) => rows.filter((row) => row[member] !== null);

// Null if no row has the member.
export function mean(rows, member) {
  const values = known(rows, member).map((row) => row[member]);
  return values.length ? values.reduce((sum, value) => sum + value) / values.length : null;
}

export const largestFirst = (rows, member) =>
  known(rows, member).sort((a, b) => Math.abs(Math.expm1(b[member])) - Math.abs(Math.expm1(a[member])));

export function bySector(rows) {
  const sectors = [...new Set(rows.map((row) => row.sector))].sort();
  return sectors.map((sector) => [sector, rows.filter((row) => row.sector === sector)]);
}
