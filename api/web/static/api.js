// Calls to this server, with the session's CSRF token.
export const { api, root } = document.body.dataset;

export class OfflineError extends Error {}

export const fill = (text, ...values) => text.replaceAll("{}", () => values.shift());

export async function send(method, address, body) {
  const headers = { "X-CSRF-Token": document.querySelector("meta[name=csrf]").content };
  if (body && !(body instanceof FormData) && !(body instanceof File)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const reply = await fetch(address, { method, headers, body }).catch(() => {
    throw new OfflineError(document.body.dataset.offline);
  });
  if (reply.status === 401) location.assign(`${root}/sign-in`);
  const content = reply.headers.get("content-type")?.includes("json") && reply.status !== 204 ? await reply.json() : await reply.text();
  if (!reply.ok) throw new (reply.status > 501 ? OfflineError : Error)(content.detail ?? `HTTP ${reply.status}`);
  return content;
}

export function showProblem(place, error) {
  place.querySelector(":scope > [role=alert]")?.remove();
  if (!error) return;
  const line = Object.assign(document.createElement("p"), { className: "problem", textContent: error.message });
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
