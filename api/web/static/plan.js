// The plan's colours and zoom, and marking two instruments on the site drawing.
const plan = document.querySelector("[data-plan]");
let zoom = 1;

plan?.querySelector("[data-colour-by]").addEventListener("change", ({ target }) => {
  for (const point of plan.querySelectorAll("[data-colours]")) point.setAttribute("fill", point.dataset.colours.split(" ")[target.selectedIndex]);
  for (const legend of plan.querySelectorAll("[data-legend]")) legend.hidden = legend.dataset.legend !== target.value;
});

plan?.addEventListener("click", ({ target }) => {
  if (!target.dataset.zoom) return;
  const svg = plan.querySelector("svg");
  const before = zoom;
  zoom = Math.min(Math.max(zoom * Number(target.dataset.zoom), 1), 17);
  svg.style.width = zoom > 1 ? `${(svg.getBoundingClientRect().width * zoom) / before}px` : "";
  svg.style.setProperty("--shrink", 1 / Math.sqrt(zoom));
});

const placing = document.querySelector("[data-placing]");
let marked = 0;

placing?.querySelector("img").addEventListener("click", ({ target, offsetX, offsetY }) => {
  const [which, pin] = [["first", "second"][marked], placing.querySelectorAll(".placing b")[marked]];
  const [x, y] = [offsetX / target.clientWidth, offsetY / target.clientHeight];
  placing.elements[`${which}.x`].value = x.toFixed(4);
  placing.elements[`${which}.y`].value = y.toFixed(4);
  Object.assign(pin.style, { left: `${100 * x}%`, top: `${100 * y}%` });
  pin.hidden = false;
  marked = 1 - marked;
});

// Each click on the plan adds a corner to the outline that is being drawn.
const drawn = plan?.querySelector("[data-to-ground]");
const corners = document.querySelector("[data-outline] textarea");

drawn?.ownerSVGElement.addEventListener("click", (event) => {
  event.preventDefault();
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawn.getScreenCTM().inverse());
  const [east, north, eastByX, northByX, eastByY, northByY] = drawn.dataset.toGround.split(" ").map(Number);
  if (!drawn.points.length) corners.value = "";
  drawn.setAttribute("points", `${drawn.getAttribute("points") ?? ""} ${x},${y} ${x},${y}`);
  corners.value += `${(east + x * eastByX + y * eastByY).toFixed(1)}, ${(north + x * northByX + y * northByY).toFixed(1)}\n`;
  corners.dispatchEvent(new Event("input", { bubbles: true }));
});
corners?.form.addEventListener("reset", () => drawn?.removeAttribute("points"));
