// Tables of inputs, and keeping what was typed in other forms when one is saved.
const DRAFTS = `softground drafts ${location.pathname}`;
const CONTROLS = "input:not([type=file], [type=password], [type=hidden]), select, textarea";
const edited = new Set();
const forms = () => [...document.querySelectorAll("form[data-send]")];
const keyOf = (form) => `${form.dataset.send} ${form.querySelector(CONTROLS)?.getAttribute("aria-label") ?? ""} ${form.closest("details")?.firstElementChild.textContent ?? ""}`;

function addRow(rows) {
  const row = rows.appendChild(rows.lastElementChild.cloneNode(true));
  for (const input of row.querySelectorAll(CONTROLS)) input.value = "";
  return row;
}

export function keepDrafts(saved) {
  const drafts = [...edited].filter((form) => form !== saved && form.isConnected).map((form) => ({
    key: keyOf(form),
    rows: [...form.querySelectorAll("[data-list] tbody")].map((body) => body.rows.length),
    values: [...form.querySelectorAll(CONTROLS)].map((input) => (input.type === "checkbox" ? input.checked : input.value)),
  }));
  sessionStorage.setItem(DRAFTS, JSON.stringify({ drafts, saved: saved.dataset.send.startsWith("PATCH") && keyOf(saved) }));
}

function reveal(form) {
  for (let fold = form.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function restoreDrafts() {
  const { drafts, saved } = JSON.parse(sessionStorage.getItem(DRAFTS) ?? '{"drafts": []}');
  sessionStorage.removeItem(DRAFTS);
  const only = (key) => (forms().filter((form) => keyOf(form) === key).length === 1 ? forms().find((form) => keyOf(form) === key) : null);
  const note = Object.assign(document.createElement("span"), { className: "status ok", role: "status", textContent: document.body.dataset.saved });
  only(saved)?.closest("details")?.firstElementChild.append(" ", note);
  for (const { key, rows, values } of drafts) {
    const form = only(key);
    if (!form) continue;
    form.querySelectorAll("[data-list] tbody").forEach((body, at) => {
      while (body.rows.length < rows[at]) addRow(body);
    });
    form.querySelectorAll(CONTROLS).forEach((input, at) => (input[input.type === "checkbox" ? "checked" : "value"] = values[at] ?? ""));
    edited.add(form);
    reveal(form);
  }
}

document.addEventListener("input", ({ target }) => target.form?.dataset.send && edited.add(target.form));

document.addEventListener("click", ({ target }) => {
  if ("addRow" in target.dataset) addRow(target.parentElement.previousElementSibling.querySelector("tbody")).querySelector(CONTROLS).focus();
});

// A block of cells from a spreadsheet fills the table from the cell that it is pasted into.
document.addEventListener("paste", (event) => {
  const start = event.target.closest?.("[data-list] td");
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!start || !/[\t\n]/.test(text) || event.target.matches("textarea")) return;
  event.preventDefault();
  const rows = start.closest("tbody");
  text.split(/\r?\n/).forEach((line, down) => {
    const row = rows.rows[start.parentElement.sectionRowIndex + down] ?? addRow(rows);
    line.split("\t").forEach((value, across) => {
      const input = row.cells[start.cellIndex + across]?.querySelector(CONTROLS);
      if (input) input.value = value.trim();
    });
  });
  event.target.dispatchEvent(new Event("input", { bubbles: true }));
});

restoreDrafts();
