import { api, fill, pause, recomputed, send, showProblem } from "./api.js";
import { collect, withFields } from "./collect.js";
import { keepDrafts } from "./editors.js";
import "./plan.js";
import "./reports.js";
import "./tables.js";
import "./tabs.js";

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
  const when = trial.reason ? form.dataset.heldBack : trial.earliest ? fill(form.dataset.earliest, trial.earliest.slice(0, 10)) : form.dataset.never;
  form.querySelector("output").textContent = `${fill(form.dataset.trial, trial.factor_of_safety.toFixed(2), trial.required)} ${when}`;
}

function showLink(form, link) {
  const box = form.querySelector("[data-link]");
  box.hidden = false;
  Object.assign(box.querySelector("input"), { value: link }).select();
}

// What a form would do, or its answer. The server's template has escaped it.
async function look(form) {
  form.querySelector("[data-effect]").innerHTML = await send("POST", withFields(form, form.dataset.look), collect(form, "POST"));
  if (form.querySelector("[data-chart]")) import("./charts.js").then(() => document.dispatchEvent(new Event("shown")));
  form.querySelector("[data-effect]").scrollIntoView({ block: "nearest" });
}

async function submit(form) {
  const [method, address] = form.dataset.send.split(" ");
  const body = form.dataset.given ? { ...JSON.parse(form.dataset.given), ...collect(form, method) } : collect(form, method);
  const seen = form.matches("[data-version]") ? form : form.querySelector("[data-version]");
  const reply = await (method === "DELETE" ? send(method, `${address}?${new URLSearchParams(body)}`, null, seen) : send(method, withFields(form, address), body, seen));
  if (address.endsWith("/sign-out")) await globalThis.caches?.delete("softground round");
  if (form.querySelector("[data-link]")) return showLink(form, reply.link);
  if (form.dataset.surcharge) return showSurcharge(form, reply);
  if (form.dataset.trial) return showTrial(form, reply);
  if (address.startsWith(`${api}/`) && api.includes("/projects/")) await recomputed(15, 200);
  await pause(Number(form.dataset.pause ?? 0));
  const target = form.dataset.then?.replace(/{(\w+)}/, (_, name) => encodeURIComponent(reply[name]));
  keepDrafts(form);
  if (target && new URL(target, location).href.split("#")[0] !== location.href.split("#")[0]) location.assign(target);
  else location.reload();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.send && !form.dataset.look) return;
  event.preventDefault();
  event.submitter.disabled = true;
  showProblem(form, null);
  form.querySelector("output")?.replaceChildren();
  await ("looks" in event.submitter.dataset ? look(form) : submit(form)).catch((error) => showProblem(form, error));
  event.submitter.disabled = false;
});

document.addEventListener("click", ({ target }) => {
  if (target.dataset.language) {
    document.cookie = `softground_language=${target.dataset.language}; path=/; max-age=31536000; samesite=lax`;
    location.reload();
  }
});

document.addEventListener("input", ({ target }) => {
  // A preview is of the values that it was made from.
  if (!target.closest("[data-effect]")) target.form?.querySelector("[data-effect]")?.replaceChildren();
  target.form?.querySelector("output")?.replaceChildren(); // an old answer must not stand beside a new input
  if (!target.form?.matches("[data-new-project]")) return;
  const { key, "unloading.preset": preset } = target.form.elements;
  if (target === key) key.dataset.chosen = "";
  if (target.name === "limits.code") preset.value = target.selectedOptions[0].dataset.preset;
  if (target.name === "name" && !("chosen" in key.dataset)) {
    const plain = target.value.normalize("NFKD").toLowerCase().match(/[a-z0-9]+/g) ?? ["site", new Date().toISOString().slice(0, 10)];
    key.value = plain.join("-").slice(0, 60);
  }
});

document.querySelector("nav [aria-current]")?.scrollIntoView({ inline: "center", block: "nearest" });
for (const input of document.querySelectorAll("[data-own-zone]")) input.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (document.querySelector("[data-chart]")) import("./charts.js");
if (document.querySelector("[data-preview]")) import("./upload.js");
if (document.querySelector("[data-drawing]")) import("./drawing.js");
if (document.querySelector("[data-round]")) import("./round.js");
if (document.querySelector("[data-recomputing]")) {
  // Never reload under someone who is filling in a form.
  let hasTyped = false;
  document.addEventListener("input", () => (hasTyped = true));
  recomputed(300, 1000).then((done) => done && !hasTyped && !document.querySelector("details[open] form") && location.reload(), () => {});
}
