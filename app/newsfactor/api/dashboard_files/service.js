// Calls to the service. Addresses are relative, so that the page works under a proxy's prefix.

import { byId } from "./elements.js";

// Kept for this tab alone, and sent only in a header.
const KEY = "newsfactor-key";
// A request that hung for ever would stop the page's refreshing, and leave an old forecast looking current.
const TIMEOUT_MILLISECONDS = 30_000;

export const useKey = (key) => sessionStorage.setItem(KEY, key.trim());

// Resolves to { body, etag }, or to null if `etag` is still current. Rejects with a `status` where there is one.
export async function call(path, { body, etag } = {}) {
  const key = sessionStorage.getItem(KEY);
  const headers = {
    ...(key && { Authorization: `Bearer ${key}` }),
    ...(etag && { "If-None-Match": etag }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const request = { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), cache: "no-store" };
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const response = await fetch(`v1/${path}`, { ...request, signal }).catch(() => {
    throw new Error(signal.aborted ? "The service did not answer in time." : "The service cannot be reached.");
  });
  if (response.status === 304) return null;
  if (response.ok) return { body: await response.json(), etag: response.headers.get("ETag") };

  const { status } = response;
  const { detail = `The service answered with status ${status}.` } = await response.json().catch(() => ({}));
  if (status === 401 || status === 403) byId("key-form").hidden = false;
  const message = status === 401 && !key ? "This needs an API key. Enter one at the top of the page." : detail;
  throw Object.assign(new Error(message[0].toUpperCase() + message.slice(1)), { status });
}
