// Why a stock of the brief is moving.

import { element, headline } from "./elements.js";

export function why({ ticker, reason, remark }) {
  if (!reason && !remark) return null;
  const told = reason ? [reason.about !== ticker && `With ${reason.about}: `, ...headline(reason)] : [];
  return element("p", { class: "reason" }, ...told, remark && element("em", {}, reason && " ", remark));
}
