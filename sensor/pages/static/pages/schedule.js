import { getJson, keepLive, refresh, Refusal, request } from "./api.js";
import { enableControls } from "./controls.js";
import { byId, element, notice } from "./dom.js";
import { clearErrors, onSubmit } from "./forms.js";
import { buildParameterFields, readParameters } from "./schema_form.js";

const ENTRY_FIELDS = ["name", "action", "start", "interval", "relative_stop", "priority"];
const FIRST_CHOICE = "swept_tuned";

function readEntry(form, fields) {
  // Half a date reads as empty, which would mean now.
  if (form.elements.start.validity.badInput) throw new Refusal(400, { start: ["Give both a date and a time."] });
  const typed = (input) => input.value.trim();
  const given = ENTRY_FIELDS.filter((name) => typed(form.elements[name]));
  const entry = Object.fromEntries(given.map((name) => [name, typed(form.elements[name])]));
  return { ...entry, parameters: readParameters(fields) };
}

function storage({ bytes_per_day: bytes, disk_full_at: full, interval, continuous }) {
  if (!bytes || !(interval || continuous)) return "";
  const megabytes = (bytes / 1e6).toLocaleString("en", { maximumSignificantDigits: 2 });
  return `It stores about ${megabytes} MB a day${full ? `, and the disk will be full on ${full.slice(0, 10)}` : ""}. `;
}

async function submit(form, fields) {
  const entry = await (await request("/api/v1/schedule/", "POST", readEntry(form, fields))).json();
  const link = element("a", { href: `/entries/${entry.name}/` }, `Open ${entry.name}`);
  byId("outcome").append(notice("good", `Scheduled. ${storage(entry)}`, link), ...entry.warnings.map((text) => notice("warn", text)));
  await refresh();
}

async function enableForm(form) {
  const choice = form.elements.action;
  let fields = [];
  onSubmit(form, () => submit(form, fields));
  const { actions, radio } = await getJson("/api/v1/capabilities/");
  choice.append(...actions.map(({ name, available }) =>
    element("option", { value: name, selected: name === FIRST_CHOICE }, available ? name : `${name} (unavailable)`)));
  choice.onchange = () => {
    const action = actions[choice.selectedIndex];
    if (!action) return;
    clearErrors(form);
    byId("action-summary").textContent = action.available ? action.summary : `Unavailable: ${action.unavailable_reason}`;
    fields = buildParameterFields(byId("parameters"), action, radio?.defaults ?? {});
  };
  choice.onchange();
}

enableControls();
keepLive();
if (byId("new-entry")) enableForm(byId("new-entry"));
