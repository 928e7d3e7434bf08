import { Refusal } from "../pages/api.js";
import { byId, element } from "../pages/dom.js";
import { editor, fillFields, typed, written } from "./editor.js";
import { enableList, patch, remove, urlOf } from "./lists.js";
import { hertz } from "./words.js";

const BAND = ["frequency_start", "frequency_stop"];
const PLAIN = ["name", "entry", "sensor", "condition", ...BAND, "units", "max_follow_ups", "callback_url"];

// A part of the form applies to the conditions in its `data-for`, once the field in its `data-with` is filled.
function showWhatApplies(form) {
  for (const part of form.querySelectorAll("[data-for], [data-with]")) {
    const { for: conditions, with: needed } = part.dataset;
    part.hidden = Boolean((conditions && !conditions.split(" ").includes(typed(form, "condition"))) || (needed && !typed(form, needed)));
  }
}

const applying = (form, name) => (form.elements[name]?.closest("[hidden]") ? null : typed(form, name));

// One level, or a mask with a frequency and a level on each line.
function readThreshold(text) {
  const lines = text?.split("\n").map((line) => line.trim()).filter(Boolean) ?? [];
  return lines.length > 1 ? lines.map((line) => line.split(/[;\t]|,\s|,(?=[-−])/).map((part) => part.trim())) : text;
}

function readFollowUp(form) {
  const action = applying(form, "action");
  const duration = typed(form, "duration_ms");
  try {
    const others = JSON.parse(typed(form, "parameters") ?? "{}");
    return action && { action, parameters: duration ? { ...others, duration_ms: Number(duration) || duration } : others };
  } catch {
    throw new Refusal(400, { follow_up: ["This is not valid JSON."] });
  }
}

function read(form) {
  const watch = Object.fromEntries(PLAIN.map((name) => [name, applying(form, name)]));
  const authorization = applying(form, "callback_authorization");
  const learns = !form.elements.learning_seconds.closest("[hidden]");
  return {
    ...watch,
    name: form.elements.name.disabled ? undefined : (watch.name ?? ""),
    threshold: readThreshold(applying(form, "threshold")),
    learning_seconds: learns ? typed(form, "learning_seconds") : 0,
    quiet_seconds: typed(form, "quiet_seconds") ?? 0,
    follow_up: readFollowUp(form),
    notify: new FormData(form).getAll("notify"),
    // The API never shows it, so an empty field leaves it as it is.
    ...((authorization || !watch.callback_url) && { callback_authorization: authorization }),
  };
}

// What a watch names may have left the configuration since, and must not be dropped in silence.
function offerItsOwn(form, { follow_up: followUp, notify = [] }) {
  const { action } = form.elements;
  if (followUp && ![...action.options].some(({ value }) => value === followUp.action)) action.append(new Option(followUp.action, followUp.action));
  const boxes = () => [...form.querySelectorAll("[name=notify]")];
  for (const value of notify.filter((name) => !boxes().some((box) => box.value === name))) {
    byId("targets").append(element("label", { className: "check" }, element("input", { type: "checkbox", name: "notify", value }), value));
  }
  for (const box of boxes()) box.checked = notify.includes(box.value);
}

function fill(form, watch) {
  const { threshold, follow_up: followUp, notify, ...plain } = watch;
  const { duration_ms: duration, ...rest } = followUp?.parameters ?? {};
  // A list of durations has no field of its own.
  const [length, others] = Array.isArray(duration) ? [null, followUp.parameters] : [duration, rest];
  offerItsOwn(form, watch);
  fillFields(form, {
    ...plain,
    ...written(watch, BAND, hertz),
    threshold: Array.isArray(threshold) ? threshold.map(([frequency, level]) => `${hertz(frequency)}, ${level}`).join("\n") : threshold,
    action: followUp?.action,
    duration_ms: length,
    parameters: Object.keys(others).length ? JSON.stringify(others) : null,
  });
  form.elements.name.disabled = Boolean(watch.self);
  form.oninput = () => showWhatApplies(form);
  showWhatApplies(form);
}

function editing() {
  const open = editor(byId("editor"), { noun: "watch", listUrl: "/api/v1/watches/", fill, read });
  if (location.hash === "#new") {
    open(null, Object.fromEntries(new URLSearchParams(location.search)));
    history.replaceState(null, "", location.pathname);
  }
  return {
    add: () => open(null),
    edit: (target) => open(urlOf(target)),
    pause: (target) => patch(target, { is_active: false }),
    resume: (target) => patch(target, { is_active: true }),
    delete: (target) => remove(target, `Delete the watch ${target.dataset.name} and its alerts? Evidence that is held stays until you delete its entry.`),
  };
}

enableList(byId("editor") ? editing() : {});
