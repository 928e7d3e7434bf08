// What the lists share: their filters, and the buttons and labels in their rows.

import { keepLive, refresh, request } from "../pages/api.js";
import { byId } from "../pages/dom.js";
import "../pages/exports.js";
import { onAction, reporting } from "../pages/forms.js";
import { address } from "./words.js";

// Of the row that an element is in.
export const urlOf = (target) => target.closest("[data-url]").dataset.url;
export const patch = (target, changes) => request(urlOf(target), "PATCH", changes).then(refresh);

export async function remove(target, question) {
  if (confirm(question)) await request(urlOf(target), "DELETE").then(refresh);
}

function enableFilters(form) {
  form.onsubmit = (event) => {
    event.preventDefault();
    location.assign(address(location.pathname, Object.fromEntries(new FormData(form))));
  };
  for (const select of form.querySelectorAll("select")) select.onchange = () => form.requestSubmit();
}

function enableLabels() {
  document.addEventListener("change", ({ target }) => {
    if (target.matches("input.label")) reporting(() => patch(target, { label: target.value.trim() }));
  });
  document.addEventListener("keydown", ({ target, key }) => {
    if (!target.matches?.("input.label") || !["Enter", "Escape"].includes(key)) return;
    if (key === "Escape") target.value = target.defaultValue;
    target.blur();
  });
}

export function enableList(verbs = {}, everyMs = 5000) {
  if (byId("filters")) enableFilters(byId("filters"));
  enableLabels();
  onAction({
    ignore: (target) => patch(target, { ignored: true }),
    heed: (target) => patch(target, { ignored: false }),
    release: (target) => confirm("Release this evidence? Retention may then delete it, and it cannot be held again.") && patch(target, { held: false }),
    ...verbs,
  });
  if (!byId("problems")) keepLive(undefined, everyMs);
}
