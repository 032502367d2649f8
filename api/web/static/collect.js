// A form as the body of a request.
export function valueOf(input) {
  const text = input.value.trim();
  if (!text || (input.type === "checkbox" && !input.checked)) return null;
  // A decimal comma. One that may stand for thousands is left for the server to refuse.
  if ("number" in input.dataset && /^[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))$/.test(text)) return text.replace(",", ".");
  return "split" in input.dataset ? text.split(/\s*[,，;；]\s*/).filter(Boolean) : text;
}

function isEdited(input) {
  if (input.matches("select")) return input.value !== (input.querySelector("[selected]") ?? input.options[0]).value;
  return input.type === "checkbox" ? input.checked !== input.defaultChecked : input.value !== input.defaultValue;
}

// With `keepBlanks` a blank is null, which in a patch returns the setting to its default. With `onlyEdits`, what
// the user has not touched is left out, so that it undoes nobody's work.
export function fields(form, keepBlanks, onlyEdits = false) {
  const body = {};
  for (const input of form.querySelectorAll("[name]")) {
    const [outer, inner] = input.name.split(".");
    const value = valueOf(input);
    if ("many" in input.dataset) body[outer] = [...(body[outer] ?? []), ...(value ? [value] : [])];
    else if ((value === null && !keepBlanks) || (onlyEdits && !isEdited(input))) continue;
    else if (inner) (body[outer] ??= {})[inner] = value;
    else body[outer] = value;
  }
  for (const [name, group] of Object.entries(body)) {
    const isBlank = [...form.querySelectorAll(`[name^="${name}."]`)].every((input) => valueOf(input) === null);
    if (group?.constructor === Object && isBlank) body[name] = null;
  }
  for (const table of form.querySelectorAll("[data-list]")) {
    const rows = [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("[data-field]")].filter(valueOf));
    const records = rows.filter((row) => row.length).map((row) => Object.fromEntries(row.map((input) => [input.dataset.field, valueOf(input)])));
    if (onlyEdits && ![...table.querySelectorAll("[data-field]")].some(isEdited)) continue;
    if (records.length || keepBlanks) body[table.dataset.list] = records;
  }
  return body;
}

function together(form) {
  const names = [...document.querySelectorAll("[data-ticked]:checked")].map((box) => box.value);
  if (!names.length) throw new Error(form.dataset.bulk);
  return { names, patch: fields(form, false) };
}

function withReach(body, reach) {
  if (reach.querySelector("[data-every]")?.checked) return { ...body, projects: null };
  if (!body.projects?.length) throw new Error(reach.dataset.reach);
  return body;
}

export function collect(form, method) {
  if ("multipart" in form.dataset) return new FormData(form);
  if (form.dataset.bulk) return together(form);
  const body = form.querySelector("[type=file]")?.files[0] ?? fields(form, method === "PATCH", method === "PATCH");
  const reach = form.querySelector("[data-reach]");
  return reach ? withReach(body, reach) : body;
}

// Where a file is the whole body, the form's other fields go in the address.
export function withFields(form, address) {
  const query = form.querySelector("[type=file]") && !("multipart" in form.dataset) ? String(new URLSearchParams(fields(form, false))) : "";
  return query ? `${address}?${query}` : address;
}
