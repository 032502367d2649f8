// The day's round, section by section. What is typed stays on the device until the server has it.
import { api, fill, OfflineError, recomputed, send, showProblem } from "./api.js";

const form = document.querySelector("[data-round]");
const [chooser, banner] = [form.querySelector("[data-stop]"), form.querySelector("[role=status]")];
const stops = [...form.querySelectorAll("fieldset")];
const inputs = [...form.querySelectorAll("[data-quantity]")];
const DRAFT = `softground round ${api}`;
const RETRY_MILLISECONDS = 15000;
const keyOf = ({ dataset }) => JSON.stringify([dataset.instrument, dataset.quantity, dataset.depth]);
const queryOf = (input) => input.closest("div").querySelector(".caution");
const typed = () => inputs.filter((input) => input.value !== "");
let isWaiting = false;
let isSending = false;

function say(text) {
  Object.assign(banner, { textContent: text, hidden: !text });
}

function show(at) {
  chooser.selectedIndex = Math.min(Math.max(at, 0), stops.length - 1);
  stops.forEach((stop, own) => (stop.hidden = own !== chooser.selectedIndex));
  sessionStorage.setItem(DRAFT, chooser.value);
}

function keep() {
  const values = Object.fromEntries(typed().map((input) => [keyOf(input), [input.value, queryOf(input)?.firstElementChild.checked]]));
  if (typed().length) localStorage.setItem(DRAFT, JSON.stringify({ time: form.elements.time.value, values, isWaiting }));
  else localStorage.removeItem(DRAFT);
}

// Whether it is far from what was expected, and not yet confirmed.
function query(input) {
  const line = queryOf(input);
  if (!line) return false;
  const { expected, allowed } = input.dataset;
  line.hidden = input.value === "" || Math.abs(input.value - expected) <= Number(allowed);
  line.lastElementChild.textContent = fill(form.dataset.odd, Number(Number(expected).toPrecision(4)), input.value);
  return !line.hidden && !line.firstElementChild.checked;
}

// A retry sends what it can. A value that waits for an answer must not hold the others back.
async function save(isRetry = false) {
  const doubtful = inputs.filter((input) => input.validity.badInput || query(input));
  if (doubtful.length && !isRetry) {
    show(stops.indexOf(doubtful[0].closest("fieldset")));
    return doubtful[0].focus();
  }
  const sent = new Map(typed().filter((input) => !doubtful.includes(input)).map((input) => [input, input.value]));
  const unanswered = doubtful.length ? fill(form.dataset.unanswered, doubtful.map((input) => input.dataset.instrument).join(", ")) : "";
  if (!sent.size && unanswered) say(unanswered);
  if (!sent.size || isSending) return;
  const readings = [...sent].map(([{ dataset }, value]) => ({ instrument: dataset.instrument, quantity: dataset.quantity, depth_m: dataset.depth, value }));
  isSending = true;
  try {
    await send("POST", `${api}/readings`, { time: form.elements.time.value, readings, on_conflict: form.elements.on_conflict.checked ? "replace" : null });
  } catch (error) {
    isWaiting = error instanceof OfflineError;
    keep();
    return isWaiting ? say(form.dataset.waiting) : showProblem(form, error);
  } finally {
    isSending = false;
  }
  const wasWaiting = isWaiting;
  isWaiting = false;
  for (const [input, value] of sent) if (input.value === value) input.value = "";
  keep();
  say(`${fill(form.dataset.stored, sent.size)} ${unanswered}`.trim());
  if (wasWaiting) return; // the surveyor may be typing elsewhere by now
  show(chooser.selectedIndex + 1);
  sessionStorage.setItem(`${DRAFT} said`, banner.textContent);
  await recomputed(5, 200).then(() => location.reload(), () => {});
}

function restore() {
  const draft = JSON.parse(localStorage.getItem(DRAFT));
  for (const input of draft ? inputs : []) {
    const [value = "", isConfirmed = false] = draft.values[keyOf(input)] ?? [];
    input.value = value;
    if (queryOf(input)) queryOf(input).firstElementChild.checked = isConfirmed;
    query(input);
  }
  if (draft) [form.elements.time.value, isWaiting] = [draft.time, draft.isWaiting];
  say(draft ? `${fill(form.dataset.kept, typed().length)} ${draft.time.replace("T", " ")}` : sessionStorage.getItem(`${DRAFT} said`));
  sessionStorage.removeItem(`${DRAFT} said`);
  show([...chooser.options].findIndex((option) => option.value === sessionStorage.getItem(DRAFT)));
}

form.addEventListener("input", ({ target }) => {
  if (target.dataset.quantity && queryOf(target)) queryOf(target).firstElementChild.checked = false;
  keep();
});
form.addEventListener("change", ({ target }) => (target === chooser ? show(chooser.selectedIndex) : target.dataset.quantity && query(target)));
form.addEventListener("click", ({ target }) => target.dataset.step && show(chooser.selectedIndex + Number(target.dataset.step)));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  showProblem(form, null);
  save();
});
// Never while a value is half typed.
const retry = () => isWaiting && !document.activeElement.dataset.quantity && save(true);
addEventListener("online", retry);
setInterval(retry, RETRY_MILLISECONDS);
restore();
retry();
