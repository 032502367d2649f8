// Each dropped file gets a card: its preview, the questions it raises, and the button that imports it.
import { api, recomputed, send, showProblem } from "./api.js";

const drop = document.querySelector("[data-preview]");

function answers(card, file) {
  const data = new FormData(card.querySelector("form") ?? undefined);
  data.set("file", file);
  return data;
}

async function preview(card, file) {
  const data = answers(card, file);
  card.inert = true;
  try {
    card.innerHTML = await send("POST", drop.dataset.preview, data); // escaped by the server's template
  } catch (error) {
    showProblem(card, error);
  }
  card.inert = false;
}

async function addAlias({ alias, of }) {
  const address = `${api}/instruments/${encodeURIComponent(of)}`;
  await send("PATCH", address, { aliases: [...((await send("GET", address)).aliases ?? []), alias] });
}

// The page is not reloaded, as other cards may still wait.
async function listUploadsAgain() {
  const shown = document.querySelector("[data-uploads]");
  const page = shown && (await fetch(location.href).then((reply) => reply.text(), () => ""));
  const fresh = page && new DOMParser().parseFromString(page, "text/html").querySelector("[data-uploads]");
  if (fresh) shown.replaceWith(fresh);
}

// Never the verdicts from before the upload.
async function showVerdicts(box, id) {
  box.textContent = box.dataset.working;
  const isDone = await recomputed(300, 400).catch(() => false);
  box.innerHTML = isDone ? await send("GET", box.dataset.verdicts.replace("{id}", id)).catch(() => "") : ""; // escaped by the server's template
}

// The last answer sends them all.
function fillInTheLikeliest(card) {
  for (const select of card.querySelectorAll(".question select")) {
    if (select.value) continue;
    select.selectedIndex = 1;
    select.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

function addCard(file) {
  const card = Object.assign(document.createElement("section"), { className: "card", textContent: `${file.name}: ${drop.dataset.reading}` });
  document.querySelector("#previews").append(card);
  card.addEventListener("change", ({ target }) => {
    if (target.closest("[data-filters]")) return;
    if ("shared" in target.dataset) {
      // Tests that are dropped together belong together. They need no new preview, which would take the focus away.
      for (const twin of document.querySelectorAll(`[data-shared][name=${target.name}]`)) if (!twin.value) twin.value = target.value;
      return;
    }
    if (target.type.startsWith("date") && Number(target.value.slice(0, 4)) < 1900) return; // the year is still being typed
    const column = target.dataset.asked ?? target.dataset.column;
    if (column && target.value) {
      // A quantity goes without its unit, so that the file's own applies or the user is asked.
      const meaning = target.dataset.asked ? target.value : `${target.value} (?)`;
      const mapping = card.querySelector("[name=columns]");
      mapping.value = JSON.stringify({ ...JSON.parse(mapping.value), [column]: meaning });
    }
    // Questions come in one round, and are answered in one.
    const unanswered = [...card.querySelectorAll(".question :is(select, input)")].some((field) => !field.value);
    if (!(unanswered && target.closest(".question"))) preview(card, file);
  });
  card.addEventListener("click", ({ target }) => {
    if ("dismiss" in target.dataset) card.remove();
    if ("likeliest" in target.dataset) fillInTheLikeliest(card);
    if (target.dataset.alias) addAlias(target.dataset).then(() => preview(card, file), (error) => showProblem(card, error));
  });
  card.addEventListener("keydown", (event) => event.key === "Enter" && event.target.type === "search" && event.preventDefault());
  card.addEventListener("submit", async (event) => {
    event.preventDefault();
    const data = answers(card, file);
    card.inert = true;
    try {
      const { id, added, replaced } = await send("POST", `${api}/uploads`, data);
      const foundation = card.querySelector("template").content.querySelector("[data-foundation]");
      if (foundation) Object.assign(foundation, { hidden: !data.get("foundation"), href: foundation.getAttribute("href") + encodeURIComponent(data.get("foundation").trim()) });
      card.replaceChildren(card.querySelector("template").content);
      listUploadsAgain();
      if (added || replaced) showVerdicts(card.querySelector("[data-verdicts]"), id);
    } catch (error) {
      showProblem(card, error);
    }
    card.inert = false;
  });
  return preview(card, file).then(() => card === card.parentElement?.firstElementChild && card.scrollIntoView({ block: "start" }));
}

drop.querySelector("input").addEventListener("change", async ({ target }) => {
  const files = [...target.files];
  target.value = "";
  for (const file of files) await addCard(file);
});
drop.dataset.ready = "";
