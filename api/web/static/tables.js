// Sorting, filtering and ticking in tables.
import { fill } from "./api.js";

const byText = new Intl.Collator(document.documentElement.lang, { numeric: true });

function sort(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.ariaSort = other === heading ? (sign > 0 ? "ascending" : "descending") : null;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, text: cell.textContent.trim(), order: Number(cell.dataset.order) };
  });
  const isBlank = ({ text }) => text === "–" || !text; // last, either way
  keyed.sort((one, other) => isBlank(one) - isBlank(other) || sign * (one.order - other.order || byText.compare(one.text, other.text)));
  table.tBodies[0].append(...keyed.map(({ row }) => row));
}

function filter(controls) {
  const words = controls.querySelector("input").value.toLowerCase().split(/\s+/);
  const statuses = controls.querySelector("select")?.value.split(" ").filter(Boolean) ?? [];
  const rows = [...controls.nextElementSibling.querySelector("tbody").rows];
  for (const row of rows) {
    const hasStatus = !statuses.length || statuses.some((status) => row.querySelector(`.status.${status}`));
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    const isTicked = row.querySelector("[data-ticked]:checked"); // it stays in sight, since an edit will reach it
    row.hidden = !isTicked && (!hasStatus || !words.every((word) => text.includes(word)));
  }
  const count = controls.querySelector("output");
  count.textContent = fill(count.dataset.of, rows.filter((row) => !row.hidden).length, rows.length);
}

document.addEventListener("click", ({ target }) => target.matches("[data-sortable] th button") && sort(target.parentElement));

document.addEventListener("input", ({ target }) => {
  const controls = target.closest("[data-filters]");
  if (controls) filter(controls);
  if (!("tickAll" in target.dataset)) return;
  for (const box of target.closest("table").querySelectorAll("[data-ticked]")) box.checked = target.checked && !box.closest("tr").hidden;
});
