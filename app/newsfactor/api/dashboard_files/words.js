// Numbers and times as a reader wants them.

export const ABSENT = "–";

// What rounds to zero has no sign.
export function signed(value, digits = 1) {
  const size = Math.abs(value).toFixed(digits);
  return (Number(size) === 0 ? "" : value > 0 ? "+" : "−") + size;
}

// The change in price, which for a large move is not the log return.
export const percent = (logReturn, digits = 1) => `${signed(100 * Math.expm1(logReturn), digits)}%`;

export const share = (fraction, digits = 0) => `${(100 * fraction).toFixed(digits)}%`;

export const range = (row) => `${percent(row.log_return_low)} to ${percent(row.log_return_high)}`;

// Under a dollar, a tick is a hundredth of a cent.
export function price(dollars) {
  const digits = dollars < 1 ? 4 : 2;
  return dollars.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const counted = (count, noun) => `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

export const flagWords = (flags) => (flags ?? []).join(", ").replaceAll("_", " ");

export function dayInWords(date, { year = true } = {}) {
  const part = (options) => new Date(date).toLocaleDateString("en-US", { ...options, timeZone: "UTC" });
  const parts = [{ weekday: "long" }, { day: "numeric" }, { month: "long" }, ...(year ? [{ year: "numeric" }] : [])];
  return parts.map(part).join(" ");
}

function newYork(dayParts) {
  const clock = { timeZone: "America/New_York", hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  const format = new Intl.DateTimeFormat("en-US", { ...clock, ...dayParts });
  return (time) => `${format.format(new Date(time))} ET`;
}

export const dateAndTime = newYork({ month: "short", day: "numeric" });
export const weekdayAndTime = newYork({ weekday: "short" });
