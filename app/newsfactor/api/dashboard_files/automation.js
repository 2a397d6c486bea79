// One line on the sources and the schedule. It is absent where nothing runs by itself.

import { byId, notice } from "./elements.js";
import { call } from "./service.js";
import { dateAndTime } from "./words.js";

function describe({ sources, jobs }) {
  const names = [...new Set(sources.map(({ name }) => name))].join(", ");
  const news = sources.filter(({ subject, newest_at }) => subject === "news" && newest_at);
  const newest = Math.max(...news.map(({ newest_at }) => Date.parse(newest_at)));
  const forecast = jobs.find(({ name }) => name === "forecast");
  return [
    names && `Sources: ${names}`,
    sources.some(({ state }) => state === "waiting") && "waiting for a first pull",
    news.length && `newest story ${dateAndTime(newest)}`,
    forecast && `next forecast ${dateAndTime(forecast.next_run)}`,
  ].filter(Boolean).join(" · ");
}

// Resolves to the problems, in words.
export async function refreshAutomation() {
  // Where the service cannot be asked, the top of the page says so.
  const status = await call("status").then(({ body }) => body, () => null);
  notice(byId("automation"), status && describe(status));
  return status?.problems ?? [];
}
