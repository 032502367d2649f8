// Keeps the round's page and its scripts, so that it opens with no connection. The server's copy is tried first.
const CACHE = "softground round";
const PATIENCE_MILLISECONDS = 4000;

async function fetchAndKeep(request) {
  const reply = await fetch(request);
  if (reply.ok && !reply.redirected) await (await caches.open(CACHE)).put(request, reply.clone());
  return reply;
}

async function newestOrKept(request) {
  const [fetched, kept] = [fetchAndKeep(request), await caches.match(request, { ignoreSearch: true, ignoreVary: true })];
  if (!kept) return fetched;
  const patience = new Promise((resolve) => setTimeout(resolve, PATIENCE_MILLISECONDS, kept));
  return Promise.race([fetched.then((reply) => (reply.status > 501 ? kept : reply), () => kept), patience]);
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
// The page lists what it needs, as it loaded that before this worker was there.
addEventListener("message", (event) => {
  const kept = Promise.allSettled(event.data.map((address) => fetchAndKeep(new Request(address))));
  event.waitUntil(kept.then((each) => event.source.postMessage(each.every((one) => one.value?.ok))));
});
addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.mode === "navigate" || new URL(request.url).pathname.includes("/static/")) event.respondWith(newestOrKept(request));
});
