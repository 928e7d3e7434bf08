// The form for a new entry, a copy of one, or changes to one. Its length and size are shown first,
// and a second press confirms it.

import { inSeconds, timeOf } from "../monitoring/words.js";
import { getJson, refresh, request } from "./api.js";
import { byId, element, notice } from "./dom.js";
import { describeEstimate } from "./estimate.js";
import { changesFrom, checkTimes, clearErrors, onSubmit, showProblems } from "./forms.js";
import { showParameters } from "./parameters.js";
import { actionTitle } from "./schema_form.js";

const FIRST_CHOICE = "swept_tuned";
const TIMES = ["start", "stop"];
const TYPED = ["name", "interval", "relative_stop", "priority", "callback_url", "callback_secret"];
const MAX_NAME = 50;

const form = document.querySelector("[data-entry-form]");
const isEdit = form?.id === "edit-entry";
const roleBoxes = () => [...form.querySelectorAll("[name=roles]")];
const warningsOf = ({ warnings }) => warnings.map((text) => notice("warn", text.replace(/(\d)T([\d:]{8})\.\d+Z/, "$1 $2 UTC")));

function readSettings() {
  checkTimes(form, TIMES);
  const { elements } = form;
  const typed = (name) => (elements[name].disabled ? null : elements[name].value.trim() || null);
  const authorization = typed("callback_authorization") ?? (elements.forget?.checked ? "" : undefined);
  return {
    ...Object.fromEntries([...TYPED, ...TIMES, "action"].map((name) => [name, typed(name)])),
    name: typed("name") ?? "",
    interval: inSeconds(typed("interval")),
    relative_stop: inSeconds(typed("relative_stop")),
    priority: typed("priority") ?? elements.priority.placeholder,
    continuous: elements.continuous.checked,
    roles: roleBoxes().filter((box) => box.checked).map((box) => box.value),
    callback_url: typed("callback_url") ?? "",
    callback_authorization: authorization,
  };
}

// A copy has a secret of its own, and none of the times that have passed.
function copyOf(entry) {
  const coming = TIMES.map((name) => [name, entry[name] && timeOf(entry[name]) > Date.now() / 1000 ? entry[name] : null]);
  return { ...entry, ...Object.fromEntries(coming), name: `${entry.name.slice(0, MAX_NAME - 5)}-copy`, callback_secret: null };
}

// Another page may propose the action.
async function firstValues() {
  if (form.dataset.original) return getJson(form.dataset.original).then((entry) => (isEdit ? entry : copyOf(entry)));
  const action = new URLSearchParams(location.search).get("action");
  const stamp = new Date().toISOString().slice(0, 19).replace(/\D/g, "");
  return { action: action ?? FIRST_CHOICE, name: action && `${action.replace(/[^\w-]/g, "-").slice(0, MAX_NAME - 15)}-${stamp}`, parameters: {} };
}

function fill(values) {
  const { elements } = form;
  for (const name of TYPED) if (values[name] != null) elements[name].value = values[name];
  for (const name of TIMES) if (values[name]) elements[name].value = values[name].slice(0, 19);
  for (const box of roleBoxes()) box.checked = Boolean(values.roles?.includes(box.value));
  elements.continuous.checked = Boolean(values.continuous);
  elements.continuous.onchange = () => (elements.interval.disabled = elements.continuous.checked);
  elements.continuous.onchange();
  if (values.callback_url || values.roles?.length) byId("sharing").open = true;
}

// Returns a function that reads the parameters of whichever action is chosen.
function offerActions(actions, values) {
  const { action: choice, other_parameters: others } = form.elements;
  const option = (value, text) => element("option", { value, selected: value === values.action }, text);
  choice.append(...actions.map((action) => option(action.name, `${actionTitle(action)}${action.available ? "" : " (unavailable)"}`)));
  if (form.dataset.original && choice.value !== values.action) choice.append(option(values.action, `${values.action} (no longer offered)`));
  let read;
  choice.onchange = () => {
    const action = actions.find(({ name }) => name === choice.value);
    clearErrors(form);
    byId("action-summary").textContent = action?.available === false ? `Unavailable: ${action.unavailable_reason}` : (action?.summary ?? "");
    read = showParameters(action, choice.value === values.action ? values.parameters : {}, others);
  };
  choice.onchange();
  return () => read();
}

async function store(body) {
  const entry = await (await (isEdit ? request(form.dataset.original, "PATCH", body) : request("/api/v1/schedule/", "POST", body))).json();
  const href = `/entries/${entry.name}/`;
  if (form.dataset.original && !entry.warnings.length) location.assign(href);
  const full = entry.disk_full_at && (entry.interval || entry.continuous) ? `The disk will be full on ${entry.disk_full_at.slice(0, 10)}. ` : "";
  return [notice("good", `${isEdit ? "Saved" : "Scheduled"}. ${full}`, element("a", { href }, `Open ${entry.name}`)), ...warningsOf(entry)];
}

async function enableForm() {
  const [values, { actions }] = await Promise.all([firstValues(), getJson("/api/v1/capabilities/")]);
  fill(values);
  const readParameters = offerActions(actions, values);
  const read = () => ({ ...readSettings(), parameters: readParameters() });
  const button = form.querySelector("[type=submit]");
  let [saved, reviewed] = [isEdit && read(), null];
  const setReviewed = (text) => ([reviewed, button.textContent] = [text, text ? (isEdit ? "Save" : "Schedule") : "Review"]);

  form.addEventListener("input", () => {
    if (reviewed) clearErrors(form);
    setReviewed(null);
  });
  onSubmit(form, async () => {
    const wanted = read();
    const body = isEdit ? changesFrom(saved, wanted) : wanted;
    if (reviewed !== JSON.stringify(body)) {
      const estimate = await (await request(isEdit ? `${form.dataset.original}estimate/` : "/api/v1/tasks/estimate/", "POST", body)).json();
      setReviewed(JSON.stringify(body));
      return [notice("", describeEstimate(estimate, wanted.interval || wanted.continuous)), ...warningsOf(estimate)];
    }
    setReviewed(null);
    const notices = await store(body);
    saved = wanted;
    if (!form.dataset.original) refresh().catch(() => (byId("offline").hidden = false));
    return notices;
  });
  button.disabled = false;
}

if (form) enableForm().catch((error) => showProblems(form, error));
