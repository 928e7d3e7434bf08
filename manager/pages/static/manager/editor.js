// The form for a new campaign, or for changes to one.

import { fillFields, typed } from "../monitoring/editor.js";
import { counted, inSeconds } from "../monitoring/words.js";
import { getJson, request } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import { changesFrom, checkTimes, clearErrors, onSubmit, showProblems } from "../pages/forms.js";
import { showParameters } from "../pages/parameters.js";
import { actionTitle } from "../pages/schema_form.js";
import { tagsIn } from "./tags.js";

const FIRST_CHOICE = "swept_tuned";
const [PLAIN, LISTS, TIMES] = [["name", "upload", "interval", "priority"], ["sensors", "tags", "roles"], ["start", "stop"]];

const form = byId("campaign");
const { values, sensors } = JSON.parse(byId("given").textContent);
const { action: choice, other_parameters: others } = form.elements;
const boxes = (name) => [...form.querySelectorAll(`[name=${name}]`)];
const ticked = (name) => boxes(name).filter((box) => box.checked).map((box) => box.value);
const chosenTags = () => [...ticked("tags"), ...tagsIn(form.elements.other_tags)];
// Of the actions that a sensor has described so far.
const titles = new Map();
let [readParameters, described] = [() => values.parameters ?? {}, null];

function chosenSensors() {
  const [names, tags] = [new Set(ticked("sensors")), chosenTags()];
  return sensors.filter((sensor) => names.has(sensor.name) || sensor.tags.some((tag) => tags.includes(tag)));
}

// The actions of the chosen sensors, or of all until some are chosen.
function offerActions() {
  const chosen = chosenSensors();
  const [pool, selected] = [chosen.length ? chosen : sensors, choice.value || values.action || FIRST_CHOICE];
  const names = [...new Set([selected, ...pool.flatMap(({ actions }) => actions)])].sort();
  choice.replaceChildren(...names.map((name) => {
    const count = pool.filter(({ actions }) => actions.includes(name)).length;
    const title = titles.get(name) ?? name;
    return element("option", { value: name, selected: name === selected }, count < pool.length ? `${title} (on ${count} of ${pool.length})` : title);
  }));
  byId("reach").textContent = `· ${chosen.length ? counted(chosen.length, "sensor") : "no sensor"} at present`;
}

// As the first of the chosen sensors that has it describes it. What has been typed stays, unless it is another action.
async function describeAction() {
  const name = choice.value;
  const sensor = [...chosenSensors(), ...sensors].find(({ actions }) => actions.includes(name));
  if (described?.name === name && described.sensor === sensor) return;
  const isAnother = described && described.name !== name;
  const mine = (described = { name, sensor });
  if (isAnother) readParameters = () => (name === values.action ? values.parameters : {});
  const { actions } = sensor ? await getJson(`/sensors/${sensor.name}/api/v1/capabilities/`) : { actions: [] };
  if (mine !== described) return;
  for (const each of actions.filter(Boolean)) titles.set(each.name, actionTitle(each));
  offerActions();
  const action = actions.find((each) => each?.name === name);
  const text = (value) => (typeof value === "string" ? value : "");
  byId("action-summary").textContent = action?.available === false ? `On ${sensor.name}, with its own values: ${text(action.unavailable_reason)}` : text(action?.summary);
  readParameters = showParameters(action, readParameters(), others);
}

function readSettings() {
  checkTimes(form, TIMES);
  return {
    ...Object.fromEntries([...PLAIN, ...TIMES, "action"].map((name) => [name, typed(form, name)])),
    ...Object.fromEntries(LISTS.map((name) => [name, ticked(name)])),
    name: typed(form, "name") ?? "",
    interval: inSeconds(typed(form, "interval")),
    tags: chosenTags(),
    continuous: form.elements.continuous.checked,
  };
}

function fill() {
  fillFields(form, Object.fromEntries([...PLAIN.map((name) => [name, values[name]]), ...TIMES.map((name) => [name, values[name]?.slice(0, 19)])]));
  for (const name of LISTS) for (const box of boxes(name)) box.checked = Boolean(values[name]?.includes(box.value));
  form.elements.continuous.checked = Boolean(values.continuous);
  offerActions();
}

fill();
let saved = { ...readSettings(), parameters: values.parameters };
const follow = () => describeAction().catch((error) => showProblems(form, error));

onSubmit(form, async () => {
  const [{ url }, wanted] = [form.dataset, { ...readSettings(), parameters: readParameters() }];
  const reply = await (url ? request(url, "PATCH", changesFrom(saved, wanted)) : request("/api/v1/campaigns/", "POST", wanted));
  const { name, warnings } = await reply.json();
  const href = `/campaigns/${name}/`;
  saved = wanted;
  if (!warnings.length) return location.assign(href);
  return [notice("good", "Saved. ", element("a", { href }, `Open ${name}`)), ...warnings.map((text) => notice("warn", text))];
});
form.addEventListener("change", ({ target }) => {
  if (!["action", "sensors", "tags", "other_tags"].includes(target.name)) return;
  clearErrors(form);
  offerActions();
  follow();
});
byId("find").oninput = ({ target }) => {
  for (const box of boxes("sensors")) box.parentElement.hidden = !box.checked && !box.value.toLowerCase().includes(target.value.trim().toLowerCase());
};
byId("find").onkeydown = ({ key }) => key !== "Enter";
follow();
