// One line on the sources and the schedule. It is absent where nothing runs by itself.

import { byId, inNewYork, notice } from "./elements.js";
import { call } from "./service.js";

function describe({ sources, jobs }) {
  const names = [...new Set(sources.map(({ name }) => name))].join(", ");
  const news = sources.filter(({ subject, newest_at }) => subject === "news" && newest_at);
  const newest = Math.max(...news.map(({ newest_at }) => Date.parse(newest_at)));
  const forecast = jobs.find(({ name }) => name === "forecast");
  return [
    names && `Sources: ${names}`,
    sources.some(({ state }) => state === "waiting") && "waiting for a first pull",
    news.length && `newest story ${inNewYork(newest)}`,
    forecast && `next forecast ${inNewYork(forecast.next_run)}, New York time`,
  ].filter(Boolean).join(" · ");
}

export async function refreshAutomation() {
  // Where the service cannot be asked, the line above this one says so.
  const status = await call("status").then(({ body }) => body, () => null);
  const line = byId("automation");
  line.className = status?.problems.length ? "notice" : "muted";
  notice(line, status && [...status.problems, describe(status)].join(" ").trim());
}
