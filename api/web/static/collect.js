// A form as the body of a request.
export function valueOf(input) {
  const text = input.value.trim();
  if (!text || (input.type === "checkbox" && !input.checked)) return null;
  return "split" in input.dataset ? text.split(/\s*[,，;；]\s*/).filter(Boolean) : text;
}

// With `keepBlanks` a blank is null, which in a patch returns the setting to its default.
function fields(form, keepBlanks) {
  const body = {};
  for (const input of form.querySelectorAll("[name]")) {
    const [outer, inner] = input.name.split(".");
    const value = valueOf(input);
    if ("many" in input.dataset) body[outer] = [...(body[outer] ?? []), ...(value ? [value] : [])];
    else if (value === null && !keepBlanks) continue;
    else if (inner) (body[outer] ??= {})[inner] = value;
    else body[outer] = value;
  }
  for (const [name, group] of Object.entries(body)) {
    if (group?.constructor === Object && Object.values(group).every((value) => value === null)) body[name] = null;
  }
  for (const table of form.querySelectorAll("[data-list]")) {
    const rows = [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("[data-field]")].filter(valueOf));
    const records = rows.filter((row) => row.length).map((row) => Object.fromEntries(row.map((input) => [input.dataset.field, valueOf(input)])));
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
  const body = form.querySelector("[type=file]")?.files[0] ?? fields(form, method === "PATCH");
  const reach = form.querySelector("[data-reach]");
  return reach ? withReach(body, reach) : body;
}
