// What stands around every view: which morning this is, its warnings above, and its notes below.

import { address } from "./address.js";
import { byId, element, fill, notice } from "./elements.js";
import { counted, dateAndTime, dayInWords } from "./words.js";

// Past either of these, a phone shows only the start of the first two warnings, until it is asked for all.
const [MOST_WARNINGS, MOST_LETTERS] = [2, 160];

export const warnsOf = (morning, code) => morning.forecast.warnings.some((warning) => warning.code === code);

const items = (messages) => messages.map((message) => element("li", {}, message));

function messagesOf(morning, level) {
  // Whoever chose a past day knows that it is over.
  const isNews = ({ code }) => code !== "stale_forecast" || !address().day;
  const warnings = (morning?.brief ?? morning?.forecast)?.warnings ?? [];
  return warnings.filter((each) => each.level === level && isNews(each)).map(({ message }) => message);
}

export function cautions(morning) {
  const { stale, late } = morning.forecast;
  return [
    morning.isDryRun && "dry run, not stored",
    warnsOf(morning, "synthetic_model") && "synthetic",
    warnsOf(morning, "in_sample") && "hindsight",
    stale && (address().day ? "past day" : "stale"),
    late && "late",
  ].filter(Boolean);
}

function provenance({ forecast, isDryRun }) {
  const made = `${dateAndTime(forecast.created_at)}, ${forecast.late ? "after" : "before"} the cutoff of ${dateAndTime(forecast.cutoff)}`;
  return `${isDryRun ? "Dry run" : `Revision ${forecast.revision}`} · made ${made} · model ${forecast.model}`;
}

// `problems` are those of the sources and the schedule.
export function drawWarnings(morning, problems) {
  const [box, messages] = [byId("warnings"), [...messagesOf(morning, "warning"), ...problems]];
  const list = box.querySelector("ul");
  if (list.textContent !== messages.join("")) fill(list, ...items(messages));
  box.hidden = !messages.length;
  const isLong = messages.length > MOST_WARNINGS || messages.join("").length > MOST_LETTERS;
  notice(byId("all-warnings"), isLong && `${counted(messages.length, "warning")} in full`);
}

export function drawSummary(morning) {
  const notes = messagesOf(morning, "note");
  byId("notes").hidden = !notes.length;
  byId("notes").querySelector("summary").textContent = `${counted(notes.length, "note")} on the model and its data`;
  fill(byId("notes").querySelector("ul"), ...items(notes));
  notice(byId("provenance"), morning && provenance(morning));
  if (!morning) return;
  byId("heading").textContent = dayInWords(morning.forecast.date);
  fill(byId("badges"), ...cautions(morning).map((words) => element("span", { class: "badge" }, words)));
  byId("back").hidden = !morning.isDryRun;
}

byId("all-warnings").addEventListener("click", ({ target }) => {
  target.setAttribute("aria-expanded", target.getAttribute("aria-expanded") === "false");
});
