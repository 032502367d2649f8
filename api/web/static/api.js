// Calls to this server, with the session's CSRF token.
export const { api, root } = document.body.dataset;

export class OfflineError extends Error {}
class AwaitsApproval extends Error {}

export const fill = (text, ...values) => text.replaceAll("{}", () => values.shift());

// `seen` is the element that holds the version of the settings which the page shows.
export async function request(method, address, body, seen, signal) {
  const headers = { "X-CSRF-Token": document.querySelector("meta[name=csrf]").content };
  if (seen?.dataset.version) headers["If-Match"] = `"${seen.dataset.version}"`;
  if (body && !(body instanceof FormData) && !(body instanceof File)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  try {
    const reply = await fetch(address, { method, headers, body, signal });
    return { reply, content: reply.headers.get("content-type")?.includes("json") && reply.status !== 204 ? await reply.json() : await reply.text() };
  } catch {
    throw new OfflineError(document.body.dataset.offline);
  }
}

export async function send(method, address, body, seen) {
  const { reply, content } = await request(method, address, body, seen);
  if (reply.status === 401) location.assign(`${root}/sign-in?next=${encodeURIComponent(location.pathname.slice(root.length))}`);
  // The refusal shows what has changed, so the next try has seen it.
  if (reply.status === 412 && seen && reply.headers.has("etag")) seen.dataset.version = reply.headers.get("etag").replaceAll('"', "");
  if (reply.status === 202 && content.status === "waiting") throw new AwaitsApproval(document.body.dataset.waits);
  if (!reply.ok) throw new (reply.status > 501 ? OfflineError : Error)(content.detail ?? `HTTP ${reply.status}`);
  return content;
}

export function showProblem(place, error) {
  place.querySelector(":scope > [role=alert]")?.remove();
  if (!error) return;
  const line = Object.assign(document.createElement("p"), { className: error instanceof AwaitsApproval ? "caution" : "problem", textContent: error.message });
  line.setAttribute("role", "alert");
  place.append(line);
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Resolves to whether the project's results caught up within the given number of tries.
export async function recomputed(tries, milliseconds) {
  for (; tries > 0; tries--) {
    if ((await send("GET", `${api}/jobs`)).stale === 0) return true;
    await pause(milliseconds);
  }
  return false;
}
