// Drafting and issuing a report, with its progress.
import { api, pause, send, showProblem } from "./api.js";
import { collect } from "./collect.js";

function request(form) {
  const asked = collect(form, "POST");
  if (asked.start) delete asked.period;
  const [first, last] = form.querySelectorAll("[data-range]");
  if (!first) return asked;
  const ends = [first.selectedIndex, last.selectedIndex];
  return { ...asked, sections: [...first.options].slice(Math.min(...ends), Math.max(...ends) + 1).map((option) => option.value) };
}

async function follow(bar, name) {
  for (bar.removeAttribute("value"); !bar.parentElement.hidden; await pause(600)) {
    const { share } = await send("GET", `${api}/report-progress?name=${name}`).catch(() => ({}));
    if (share) bar.value = share;
  }
}

async function saveDraft({ start, sections = [], ...asked }, format, progress) {
  const query = new URLSearchParams([...Object.entries({ ...asked, format, progress, ...(start && { from: start }) }), ...sections.map((name) => ["section", name])]);
  const reply = await fetch(`${api}/report?${query}`).catch(() => Promise.reject(new Error(document.body.dataset.offline)));
  if (!reply.ok) throw new Error((await reply.json()).detail);
  const href = URL.createObjectURL(await reply.blob());
  const download = decodeURIComponent(reply.headers.get("content-disposition").split("''")[1]);
  if (format !== "html" || !window.open(href)) Object.assign(document.createElement("a"), { href, download }).click();
}

const remarksKey = (form) => `softground remarks ${api} ${form.getAttribute("aria-label")}`;

async function issue(form, progress) {
  await send("POST", `${api}/reports?progress=${progress}`, request(form));
  localStorage.removeItem(remarksKey(form));
  history.replaceState(null, "", "#issued");
  location.reload();
}

for (const form of document.querySelectorAll("[data-report]")) {
  const [first, last] = form.querySelectorAll("[data-range]");
  const { remarks } = form.elements;
  if (remarks) remarks.value ||= localStorage.getItem(remarksKey(form)) ?? "";
  remarks?.addEventListener("input", () => localStorage.setItem(remarksKey(form), remarks.value));
  first?.addEventListener("change", () => (last.selectedIndex = Math.max(last.selectedIndex, first.selectedIndex)));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const [bar, format, name] = [form.querySelector("progress"), event.submitter.value, `r${Math.random().toString(36).slice(2)}`];
    if (!bar.parentElement.hidden) return; // a second click must not issue a second report
    showProblem(form, null);
    bar.parentElement.hidden = false;
    follow(bar, name);
    await (format ? saveDraft(request(form), format, name) : issue(form, name)).catch((error) => showProblem(form, error));
    bar.parentElement.hidden = true;
  });
}
