// The choice of date: the latest forecast, or any day that has one.

import { byId } from "./elements.js";
import { call } from "./service.js";

export const chosenDay = () => byId("day").value;

export async function listDays() {
  const dates = [];
  for (let query = ""; query !== null; ) {
    const { body } = await call(`predictions${query}`);
    dates.push(...body.days.map((day) => day.date));
    query = body.next && new URL(body.next, location.href).search;
  }
  const select = byId("day");
  // Replacing the options would close a list that the user has open.
  if (select.options.length === dates.length + 1) return;
  const held = chosenDay();
  select.replaceChildren(new Option("Latest", "latest"), ...dates.reverse().map((date) => new Option(date, date)));
  select.value = held;
  byId("day-choice").hidden = false;
}
