// The choice of date: the latest forecast, or any day that has one.

import { address, go } from "./address.js";
import { byId, offer } from "./elements.js";
import { call } from "./service.js";

let dates = [];

export function drawDays() {
  const { day } = address();
  // The address may name a day that has no forecast.
  const newestFirst = [...new Set(day ? [...dates, day] : dates)].sort().reverse();
  offer(byId("day"), new Map([["", "Latest"], ...newestFirst.map((date) => [date, date])]), day);
  byId("day-choice").hidden = !newestFirst.length;
}

export async function listDays() {
  const found = [];
  for (let query = ""; query !== null; ) {
    const { body } = await call(`predictions${query}`);
    found.push(...body.days.map((day) => day.date));
    query = body.next && new URL(body.next, location.href).search;
  }
  dates = found;
  drawDays();
}

byId("day").addEventListener("input", () => go({ day: byId("day").value }));
