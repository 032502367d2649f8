// Parts of a long page as tabs. A link to anything on the page opens the tab that holds it.
const panels = [...document.querySelectorAll("[data-tab]")];
const list = Object.assign(document.createElement("div"), { className: "tabs", role: "tablist" });

function open(panel) {
  panels.forEach((one, at) => {
    one.hidden = one !== panel;
    Object.assign(list.children[at], { ariaSelected: String(one === panel), tabIndex: one === panel ? 0 : -1 });
  });
  document.dispatchEvent(new Event("shown"));
}

function follow() {
  const target = document.getElementById(location.hash.slice(1));
  open(target?.closest("[data-tab]") ?? panels[0]);
  if (target && panels.includes(target)) scrollTo(0, 0);
  else target?.scrollIntoView();
}

if (panels.length > 1) {
  panels.forEach((panel, at) => {
    Object.assign(panel, { id: panel.id || `tab-${at + 1}`, role: "tabpanel", ariaLabel: panel.dataset.tab });
    const tab = list.appendChild(Object.assign(document.createElement("button"), { type: "button", role: "tab", textContent: panel.dataset.tab }));
    tab.addEventListener("click", () => {
      history.replaceState(null, "", `#${panel.id}`);
      open(panel);
    });
    tab.addEventListener("keydown", ({ key }) => {
      const next = list.children[at + ({ ArrowRight: 1, ArrowLeft: -1 }[key] ?? NaN)];
      next?.focus();
      next?.click();
    });
  });
  panels[0].before(list);
  addEventListener("hashchange", follow);
  addEventListener("load", follow);
  follow();
}
