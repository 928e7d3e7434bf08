// "Record this" and "Watch this": show what would be made, and then make it through the API.

import { typed } from "../monitoring/editor.js";
import { hertz, inSeconds, lasting } from "../monitoring/words.js";
import { request } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import { size } from "../pages/estimate.js";
import { clearErrors, showProblems } from "../pages/forms.js";

const SCHEDULE = "/api/v1/schedule/";
// A watch's sweep leaves the radio free for most of the time.
const [LEAST_INTERVAL_S, INTERVALS_PER_SWEEP] = [10, 4];
const inUnits = (units) => (value) => `${value} ${units}`;
const inHertz = (value) => hertz(value, 1);
const SHOWN = {
  frequency: ["Tuned to", inHertz],
  frequency_start: ["From", inHertz],
  frequency_stop: ["To", inHertz],
  frequency_step: ["Step", inHertz],
  dwell_time: ["At each hop", lasting],
  resolution_bandwidth: ["Resolution", inHertz],
  sample_rate: ["Sample rate", inHertz],
  fft_size: ["Points", String],
  gain: ["Gain", inUnits("dB")],
  attenuation: ["Attenuation", inUnits("dB")],
  reference_level: ["Reference level", inUnits("dBm")],
  preamp_enable: ["Preamplifier", (isOn) => (isOn ? "on" : "off")],
};

const post = async (url, body) => (await request(url, "POST", body)).json();
const secondsIn = (form, name) => inSeconds(typed(form, name));
const link = (href, text) => element("a", { href }, text);
const entryLink = ({ name }) => link(`/entries/${name}/`, name);
const warningsOf = (...made) => made.flatMap(({ warnings = [] }) => warnings).map((text) => notice("warn", text));

function describe({ refusal, title, parameters, seconds, bytes }, interval) {
  if (refusal) return [element("p", { className: "warn" }, `This cannot be made: ${refusal}.`)];
  const pace = interval > 0 ? `every ${lasting(interval)} until you stop it, which stores about ${size((bytes * 86_400) / Math.max(interval, seconds))} a day` : "once, now";
  const facts = Object.entries(SHOWN).filter(([name]) => name in parameters)
    .map(([name, [title, format]]) => element("div", {}, element("dt", {}, title), element("dd", {}, format(parameters[name]))));
  return [
    element("p", {}, `${title}, ${pace}. A task takes about ${lasting(seconds)} and ${size(bytes)}.`),
    element("dl", { className: "facts" }, ...facts),
  ];
}

// `choice` names the field that says which others apply. `preview` gives the entry, and more lines.
function open(dialog, { values, choice, preview, make }) {
  const form = dialog.querySelector("form");
  const submit = form.querySelector(".primary");
  form.reset();
  clearErrors(form);
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value ?? "";
  form.oninput = () => {
    for (const part of form.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").includes(typed(form, choice));
    const [entry, ...lines] = preview(form);
    form.querySelector(".preview").replaceChildren(...describe(entry, Number(secondsIn(form, "interval"))), ...(entry.refusal ? [] : lines));
    submit.disabled = Boolean(entry.refusal);
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    clearErrors(form);
    submit.disabled = true;
    try {
      const [{ action, parameters }] = preview(form);
      const entry = { name: typed(form, "name") ?? "", action, parameters, interval: secondsIn(form, "interval") };
      byId("messages").replaceChildren(...(await make(entry, form)));
      dialog.close();
    } catch (error) {
      showProblems(form, error);
    }
    submit.disabled = false;
  };
  form.querySelector("[data-cancel]").onclick = () => dialog.close();
  form.oninput();
  dialog.showModal();
}

const nameFor = (verb, { frequency }) =>
  `${verb}-${hertz(frequency, 1000).replace(" ", "").replace(".", "_")}-${new Date().toISOString().slice(11, 19).replaceAll(":", "")}`;

export async function offerRecording(view) {
  const { spectrum, samples } = await post("/live/proposals", view);
  const lengthened = (form) => {
    const length = typed(form, "duration_ms");
    const times = (Number(length) || 1000 * inSeconds(length)) / samples.parameters.duration_ms || 1;
    return { ...samples, parameters: { ...samples.parameters, duration_ms: Number(length) || length }, seconds: samples.seconds * times, bytes: samples.bytes * times };
  };
  open(byId("record"), {
    values: { name: nameFor("live", view), duration_ms: samples.parameters?.duration_ms },
    choice: "kind",
    preview: (form) => [typed(form, "kind") === "spectrum" ? spectrum : samples.refusal ? samples : lengthened(form)],
    async make(entry) {
      const made = await post(SCHEDULE, entry);
      return [notice("good", "Made the entry ", entryLink(made), "."), ...warningsOf(made)];
    },
  });
}

// The entry is paused until its watch has been accepted, so that a refusal leaves nothing behind.
async function makeWatched(entry, terms) {
  const paused = await post(SCHEDULE, { ...entry, is_active: false });
  const url = `${SCHEDULE}${paused.name}/`;
  const watch = await post("/api/v1/watches/", { name: paused.name, entry: paused.name, ...terms }).catch(async (error) => {
    await request(url, "DELETE");
    throw error;
  });
  const made = await (await request(url, "PATCH", { is_active: true })).json();
  return [notice("good", "Made the entry ", entryLink(made), " and ", link("/watches/", "its watch"), "."), ...warningsOf(made, watch)];
}

// `limit` is a level just above all that is on the screen, in `units`.
export async function offerWatch(view, limit, units) {
  const { sweep } = await post("/live/proposals", view);
  const dialog = byId("watch");
  const aim = (form) => {
    const learning = `after learning for ${lasting(Number(secondsIn(form, "learning_seconds")) || 0)}`;
    return {
      new: `an emission appears that it has not seen, ${learning}`,
      above: `a level is above ${typed(form, "threshold") ?? "its limit"} ${units ?? ""}`.trim(),
      absent: `a steady carrier goes, ${learning}`,
    }[typed(form, "condition")];
  };
  const terms = (form) => ({
    condition: typed(form, "condition"),
    ...(typed(form, "condition") === "above" ? { threshold: typed(form, "threshold") ?? "", units } : { learning_seconds: secondsIn(form, "learning_seconds") ?? 0 }),
  });
  dialog.querySelector("[data-field=threshold] em").textContent = units ?? "";
  open(dialog, {
    values: { name: nameFor("watch", view), threshold: limit, interval: Math.max(LEAST_INTERVAL_S, Math.ceil(INTERVALS_PER_SWEEP * (sweep.seconds ?? 0))) },
    choice: "condition",
    preview: (form) => [sweep, element("p", {}, `A watch on it raises an alert when ${aim(form)}.`)],
    // Left empty, it would sweep once and leave the watch nothing to watch.
    make: (entry, form) => makeWatched({ ...entry, interval: entry.interval ?? 0 }, terms(form)),
  });
}
