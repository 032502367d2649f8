// The day's round, section by section. Nothing here reloads the page.
import { api, fill, OfflineError, request, root } from "./api.js";
import { change, current, isSame, localTime, placeOf, touch } from "./round-store.js";

const form = document.querySelector("[data-round]");
const [chooser, banner, unsent] = ["[data-stop]", "[role=status]", "[data-unsent]"].map((selector) => form.querySelector(selector));
const stops = [...form.querySelectorAll("fieldset")];
const inputs = [...form.querySelectorAll("[data-quantity]")];
const { zone } = form.dataset;
const STOP = `softground stop ${api}`;
const RETRY_MILLISECONDS = 15000;
const PATIENCE_MILLISECONDS = 30000;
const queryOf = (input) => input.closest("div").querySelector(".caution");
const inputFor = (entry) => inputs.find(({ dataset }) => placeOf(dataset) === placeOf(entry));
const nameOf = (entry) => inputFor(entry)?.dataset.instrument ?? entry.instrument;
let shownTime;
let isSending = false;

function say(...texts) {
  const text = texts.filter(Boolean).join(" ");
  Object.assign(banner, { textContent: text, hidden: !text });
}

function show(at) {
  chooser.selectedIndex = Math.min(Math.max(at, 0), stops.length - 1);
  stops.forEach((stop, own) => (stop.hidden = own !== chooser.selectedIndex));
  sessionStorage.setItem(STOP, chooser.value);
}

// Whether it is far from what was expected, and not yet confirmed.
function query(input) {
  const line = queryOf(input);
  if (!line) return false;
  line.hidden = !isOdd(input);
  line.lastElementChild.textContent = fill(form.dataset.odd, Number(Number(input.dataset.expected).toPrecision(4)), input.value);
  return !line.hidden && !line.firstElementChild.checked;
}

const isOdd = ({ value, dataset }) => value !== "" && Math.abs(value - dataset.expected) > Number(dataset.allowed);

// Those that are not in a field: saved and waiting, refused, or left from an earlier round.
function listUnsent({ round, entries }) {
  const listed = entries.filter((entry) => entry.isSaved || entry.problem || entry.time !== round?.time);
  unsent.hidden = !listed.length;
  unsent.querySelector("ul").replaceChildren(...listed.map((entry) => {
    const item = unsent.querySelector("template").content.firstElementChild.cloneNode(true);
    item.querySelector("span").textContent = `${entry.time.replace("T", " ")} · ${nameOf(entry)}: ${entry.value} ${entry.problem ?? ""}`;
    item.querySelector("[data-resend]").hidden = entry.isSaved || entry.isConflict;
    item.querySelector("[data-replace]").hidden = !entry.isConflict;
    item.dataset.entry = JSON.stringify(entry);
    return item;
  }));
}

// The fields are filled again only when the round has changed, so never under the user's fingers.
function draw() {
  const state = current(zone);
  if (state.round?.time !== shownTime) {
    shownTime = state.round?.time;
    for (const input of inputs) {
      const entry = state.entries.find((one) => !one.isSaved && !one.problem && one.time === shownTime && inputFor(one) === input);
      input.value = entry?.value ?? "";
      if (queryOf(input)) queryOf(input).firstElementChild.checked = Boolean(entry?.isConfirmed);
      query(input);
    }
  }
  if (document.activeElement !== form.elements.time) form.elements.time.value = shownTime ?? localTime(zone);
  for (const input of inputs) {
    const sent = state.round?.sent[placeOf(input.dataset)];
    input.closest("div").querySelector("[data-sent]").textContent = sent ? fill(form.dataset.sent, sent) : "";
  }
  listUnsent(state);
}

function keep(input) {
  const { id, instrument, quantity, depth } = input.dataset;
  shownTime ??= form.elements.time.value;
  const entry = { id, instrument, quantity, depth, time: shownTime, value: input.value };
  Object.assign(entry, { isOdd: isOdd(input), isConfirmed: queryOf(input)?.firstElementChild.checked });
  change((state) => {
    touch(state, shownTime, zone);
    state.entries = [...state.entries.filter((one) => !isSame(one, entry) || one.isSaved), ...(entry.value === "" ? [] : [entry])];
  });
}

// What is still in the fields goes with the new time.
function setTime(time) {
  change((state) => {
    for (const entry of state.entries) if (!entry.isSaved && !entry.problem && entry.time === shownTime) entry.time = time;
    delete state.round;
    touch(state, time, zone);
  });
  shownTime = time;
}

// A later value for the same place and time stands for the one that was still waiting.
function markAsSaved(isChosen, replace) {
  change((state) => {
    const chosen = state.entries.filter((entry) => !entry.isSaved && isChosen(entry));
    state.entries = state.entries.filter((entry) => chosen.includes(entry) || !chosen.some((one) => isSame(one, entry)));
    for (const entry of chosen) Object.assign(entry, { isSaved: true, replace, problem: undefined, isConflict: false });
  });
}

// The page may be older than the session.
async function renewSession() {
  const page = await fetch(location.pathname).then((reply) => reply.text());
  const token = new DOMParser().parseFromString(page, "text/html").querySelector("meta[name=csrf]")?.content;
  if (token) document.querySelector("meta[name=csrf]").content = token;
}

// The same values for the same time are stored once, so a reply that was lost does no harm.
async function post(entries) {
  const readings = entries.map((entry) => ({ instrument: nameOf(entry), quantity: entry.quantity, depth_m: entry.depth, value: entry.value }));
  const body = { time: entries[0].time, readings, on_conflict: entries[0].replace ? "replace" : null };
  const attempt = () => request("POST", `${api}/readings`, body, null, AbortSignal.timeout(PATIENCE_MILLISECONDS));
  const first = await attempt();
  return first.reply.status === 403 ? renewSession().then(attempt, () => first) : first;
}

// Returns how many were stored. One that is refused must not hold the others back.
async function sendTogether(entries) {
  const { reply, content } = await post(entries);
  if (reply.status === 401 || reply.status > 499) throw Object.assign(new OfflineError(), { isSignedOut: reply.status === 401 });
  if (!reply.ok && entries.length > 1) {
    let count = 0;
    for (const entry of entries) count += await sendTogether([entry]);
    return count;
  }
  const isSent = (entry) => entry.isSaved && entries.some((one) => isSame(one, entry) && one.value === entry.value);
  change((state) => {
    for (const entry of state.entries.filter(isSent)) {
      const problem = content.conflicts?.length ? fill(form.dataset.conflict, content.conflicts[0].stored) : content.detail;
      if (!reply.ok) Object.assign(entry, { isSaved: false, problem, isConflict: Boolean(content.conflicts?.length) });
      else if (entry.time === state.round?.time) state.round.sent[placeOf(entry)] = entry.value;
    }
    state.entries = state.entries.filter((entry) => !isSent(entry));
  });
  return reply.ok ? entries.length : 0;
}

async function sendWhatWaits() {
  const waiting = () => current(zone).entries.filter((entry) => entry.isSaved);
  if (isSending || !waiting().length) return;
  isSending = true;
  let count = 0;
  try {
    for (let entries = waiting(); entries.length; entries = waiting()) {
      count += await sendTogether(entries.filter(({ time, replace }) => time === entries[0].time && replace === entries[0].replace));
    }
    const held = current(zone).entries.filter((entry) => entry.problem || (entry.isOdd && !entry.isConfirmed));
    say(fill(form.dataset.stored, count), held.length && fill(form.dataset.unanswered, held.map(nameOf).join(", ")));
    form.querySelector("[data-sign-in]").hidden = true;
  } catch (error) {
    if (!(error instanceof OfflineError)) throw error;
    say(error.isSignedOut ? form.dataset.signedOut : form.dataset.waiting);
    form.querySelector("[data-sign-in]").hidden = !error.isSignedOut;
  } finally {
    isSending = false;
    draw();
  }
}

function save() {
  const doubtful = inputs.find((input) => input.validity.badInput || query(input));
  if (doubtful) {
    show(stops.indexOf(doubtful.closest("fieldset")));
    return doubtful.focus();
  }
  markAsSaved((entry) => !entry.problem && (entry.isConfirmed || !entry.isOdd), form.elements.on_conflict.checked);
  if (stops[chooser.selectedIndex].querySelector("[data-quantity]:not(:placeholder-shown)")) show(chooser.selectedIndex + 1);
  for (const input of inputs) {
    input.value = "";
    query(input);
  }
  draw();
  sendWhatWaits();
}

function answerFor(button) {
  const entry = JSON.parse(button.closest("[data-entry]").dataset.entry);
  const isIt = (one) => isSame(one, entry) && one.value === entry.value;
  if ("discard" in button.dataset) change((state) => (state.entries = state.entries.filter((one) => !isIt(one))));
  else markAsSaved(isIt, "replace" in button.dataset);
  draw();
  sendWhatWaits();
}

async function keepForOffline() {
  const line = form.querySelector("[data-offline]");
  if (!navigator.serviceWorker) return (line.textContent = form.dataset.needsHttps);
  await navigator.serviceWorker.register(`${root}/round-worker.js`, { scope: location.pathname });
  navigator.serviceWorker.onmessage = ({ data: isKept }) => isKept && (line.textContent = form.dataset.opensOffline);
  const needed = form.dataset.files.split(" ").map((name) => `${root}/static/${name}`);
  if (navigator.onLine) (await navigator.serviceWorker.ready).active.postMessage([location.pathname, ...needed]);
}

form.addEventListener("focusin", ({ target }) => target.dataset.quantity && draw());
form.addEventListener("input", ({ target }) => {
  const input = target.dataset.quantity ? target : target.closest(".caution")?.closest("div").querySelector("[data-quantity]");
  if (input === target && queryOf(input)) queryOf(input).firstElementChild.checked = false;
  if (input === target && queryOf(input)?.hidden === false) query(input); // now, so that Save does not move under a finger
  if (input) keep(input);
});
form.addEventListener("change", ({ target }) => {
  if (target === chooser) show(chooser.selectedIndex);
  else if (target === form.elements.time && target.value) setTime(target.value);
  else if (target.dataset.quantity) query(target);
});
form.addEventListener("click", ({ target }) => {
  if (target.dataset.step) show(chooser.selectedIndex + Number(target.dataset.step));
  if (target.matches("[data-entry] button")) answerFor(target);
  if ("newRound" in target.dataset) {
    change((state) => delete state.round);
    draw();
  }
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  save();
});
for (const name of ["online", "visibilitychange"]) addEventListener(name, () => (draw(), sendWhatWaits()));
setInterval(() => (draw(), sendWhatWaits()), RETRY_MILLISECONDS);

for (const one of form.querySelectorAll("[disabled]")) one.disabled = false; // until now, what was typed would be lost
shownTime = null; // so that the fields are filled
draw();
show([...chooser.options].findIndex((option) => option.value === sessionStorage.getItem(STOP)));
const kept = current(zone).entries.length;
say(kept && fill(form.dataset.kept, kept));
sendWhatWaits();
keepForOffline().catch(() => {});
