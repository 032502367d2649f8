import { api, pause, recomputed, send, showProblem } from "./api.js";

function valueOf(input) {
  const text = input.value.trim();
  if (!text || (input.type === "checkbox" && !input.checked)) return null;
  return "split" in input.dataset ? text.split(/\s*[,，]\s*/) : text;
}

// A form as JSON. In a patch a blank is null, which returns the setting to its default.
function collect(form, isPatch) {
  const body = {};
  for (const input of form.querySelectorAll("[name]")) {
    const [outer, inner] = input.name.split(".");
    const value = valueOf(input);
    if ("many" in input.dataset) body[outer] = [...(body[outer] ?? []), ...(value ? [value] : [])];
    else if (inner) (body[outer] ??= {})[inner] = value;
    else if (value !== null || isPatch) body[outer] = value;
  }
  for (const [name, group] of Object.entries(body)) {
    if (group && group.constructor === Object && Object.values(group).every((value) => value === null)) body[name] = null;
  }
  for (const table of form.querySelectorAll("[data-list]")) {
    const rows = [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("[data-field]")].filter(valueOf));
    body[table.dataset.list] = rows.filter((row) => row.length).map((row) => Object.fromEntries(row.map((input) => [input.dataset.field, valueOf(input)])));
  }
  if ("entry" in form.dataset) {
    body.readings = [...form.querySelectorAll("[data-quantity]")].filter(valueOf).map(({ dataset, value }) => ({
      instrument: dataset.instrument, quantity: dataset.quantity, depth_m: dataset.depth, value,
    }));
  }
  return form.querySelector("[type=file]")?.files[0] ?? body;
}

const fill = (text, ...values) => text.replaceAll("{}", () => values.shift());

function showSurcharge(form, answer) {
  const { surcharge, allMet, never, factor, unsafe } = form.dataset;
  const heights = [answer.added_m, ...(answer.added_interval_m ?? [])].map((height) => height?.toFixed(2) ?? "?");
  form.querySelector("output").textContent = [
    answer.added_interval_m && fill(surcharge, ...heights),
    answer.stability && answer.stability.factor_of_safety < answer.stability.required && `▲ ${unsafe}`,
    form.dataset[`reason_${answer.status}`],
    answer.all_met ? fill(allMet, answer.all_met.slice(0, 10)) : answer.status === "settled" && never,
    answer.stability && fill(factor, answer.stability.factor_of_safety.toFixed(2), answer.stability.required),
  ].filter(Boolean).join(" ");
}

function showTrial(form, trial) {
  const when = trial.earliest ? fill(form.dataset.earliest, trial.earliest.slice(0, 10)) : form.dataset.never;
  form.querySelector("output").textContent = `${fill(form.dataset.trial, trial.factor_of_safety.toFixed(2), trial.required)} ${when}`;
}

async function submit(form) {
  const [method, address] = form.dataset.send.split(" ");
  const reply = await send(method, address, collect(form, method === "PATCH"));
  if (form.dataset.surcharge) return showSurcharge(form, reply);
  if (form.dataset.trial) return showTrial(form, reply);
  if (address.startsWith(`${api}/`) && api.includes("/projects/")) await recomputed(15, 200);
  await pause(Number(form.dataset.pause ?? 0));
  const target = form.dataset.then?.replace(/{(\w+)}/, (_, name) => encodeURIComponent(reply[name]));
  if (target && new URL(target, location).pathname !== location.pathname) location.assign(target);
  else location.reload();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.send) return;
  event.preventDefault();
  event.submitter.disabled = true;
  showProblem(form, null);
  await submit(form).catch((error) => showProblem(form, error));
  event.submitter.disabled = false;
});

document.addEventListener("formdata", ({ target, formData }) => {
  if (!("dropBlanks" in target.dataset)) return;
  for (const [name, value] of [...formData]) if (!value) formData.delete(name);
}, true);

document.addEventListener("click", ({ target }) => {
  if (target.dataset.language) {
    document.cookie = `softground_language=${target.dataset.language}; path=/; max-age=31536000; samesite=lax`;
    location.reload();
  } else if ("addRow" in target.dataset) {
    const rows = target.closest("form").querySelector("tbody");
    const row = rows.appendChild(rows.lastElementChild.cloneNode(true));
    for (const input of row.querySelectorAll("[data-field]")) input.value = "";
  }
});

for (const input of document.querySelectorAll("[data-own-zone]")) input.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (document.querySelector("[data-chart]")) import("./charts.js");
if (document.querySelector("[data-preview]")) import("./upload.js");
if (document.querySelector("[data-recomputing]")) {
  // Never reload under someone who is filling in a form.
  recomputed(300, 1000).then((done) => done && !document.querySelector("details[open] form") && location.reload(), () => {});
}
