// A dialog that adds a row to one of the API's lists, or changes one.

import { getJson, refresh, request } from "../pages/api.js";
import { byId, notice } from "../pages/dom.js";
import { clearErrors, showProblems } from "../pages/forms.js";

export const typed = (form, name) => form.elements[name]?.value.trim() || null;

// `fill` puts a row into the form, and `read` makes a request's body of it. Returns a function
// that opens it on a row's URL, or with none, on the values for a new row.
export function editor(dialog, { noun, listUrl, fill, read }) {
  const form = dialog.querySelector("form");
  let url = null;
  form.onsubmit = async (event) => {
    event.preventDefault();
    clearErrors(form);
    try {
      const saved = await (await request(url ?? listUrl, url ? "PATCH" : "POST", read(form))).json();
      byId("messages").replaceChildren(notice("good", `Saved ${saved.name}.`), ...(saved.warnings ?? []).map((text) => notice("warn", text)));
      dialog.close();
    } catch (error) {
      return showProblems(form, error);
    }
    await refresh();
  };
  form.querySelector("[data-cancel]").onclick = () => dialog.close();

  return async function open(rowUrl, values = {}) {
    const row = rowUrl ? await getJson(rowUrl) : values;
    url = rowUrl;
    form.reset();
    clearErrors(form);
    form.querySelector("h2").textContent = url ? `Edit ${row.name}` : `New ${noun}`;
    fill(form, row);
    dialog.showModal();
  };
}

export function fillFields(form, values) {
  for (const [name, value] of Object.entries(values)) {
    if (value != null && form.elements[name]) form.elements[name].value = value;
  }
}

// The named values of a row, each as `format` writes it. Text is as somebody typed it, and stays.
export const written = (row, names, format) =>
  Object.fromEntries(names.map((name) => [name, typeof row[name] === "number" ? format(row[name]) : row[name]]));
