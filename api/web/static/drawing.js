// Draws a cross-section from its forms, as they are typed in.
import { send } from "./api.js";
import { fields } from "./collect.js";

const PAUSE_MILLISECONDS = 350;

for (const box of document.querySelectorAll("[data-drawing]")) {
  const editor = box.parentElement;
  let timer;
  let asked;
  async function draw() {
    if (!box.offsetWidth) return; // in a closed tab
    const forms = editor.matches("form") ? [editor] : [...editor.querySelectorAll("form[data-send^=PATCH]")];
    const typed = Object.assign({}, ...forms.map((form) => fields(form, true)));
    if (JSON.stringify(typed) === asked) return;
    const own = (asked = JSON.stringify(typed));
    const drawn = await send("POST", box.dataset.drawing, typed).catch(() => "");
    if (own !== asked) return;
    box.innerHTML = drawn; // the server's template has escaped it
    await import("./charts.js");
    document.dispatchEvent(new Event("shown"));
  }
  editor.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(draw, PAUSE_MILLISECONDS);
  });
  new ResizeObserver(draw).observe(box);
}
