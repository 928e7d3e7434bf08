// The history page. All of its state is in the address.

import { getJson, Refusal } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import "../pages/exports.js";
import { COLOURS } from "../pages/plots.js";
import { columnsFor, columnsOf } from "./chart.js";
import { comparison, otherPeriod } from "./comparison.js";
import { occupancyByHour } from "./hours.js";
import { bandQuery, periodQuery, waterfall } from "./waterfall.js";
import { address, capital, during, hertz, iso, timeOf } from "./words.js";

const OF_THE_PICTURE = ["setup", "statistic", "leave_out", "last", "start", "stop", "frequency_start", "frequency_stop"];
const OF_THE_COMPARISON = ["versus", "versus_start", "versus_stop", "compared"];
const LINE_COLOURS = { maximum: COLOURS[1], median: COLOURS[0], minimum: COLOURS[2] };
// A live period's summaries are fetched again after this share of it, within these limits.
const [STALE_SHARE, STALE_S] = [0.02, [8, 300]];

const source = { ...byId("waterfall").dataset };
const controls = Object.fromEntries([...document.querySelectorAll("[data-key]")].map((input) => [input.dataset.key, input]));
const only = (keys, from) => Object.fromEntries(keys.map((key) => [key, from[key] ?? null]));
const fromAddress = () => only([...OF_THE_PICTURE, ...OF_THE_COMPARISON], Object.fromEntries(new URLSearchParams(location.search)));
const pictureQuery = () => ({ ...source, ...only(OF_THE_PICTURE, state) });
let state = fromAddress();
let [picture, summary] = [null, null];
let [turn, summedAt] = [0, -Infinity];

const view = waterfall(byId("waterfall"), source, {
  height: Math.max(300, Math.min(innerHeight - 440, 560)),
  traceHeight: 180,
  onChange: (query) => remember(only(OF_THE_PICTURE, query)),
  onPicture(latest, isNew) {
    picture = latest;
    showState();
    const staleAfter = Math.max(STALE_S[0], Math.min(STALE_SHARE * (picture.period[1] - picture.period[0]), STALE_S[1]));
    if (isNew || picture.now - summedAt > staleAfter) sumUp().catch(complain);
  },
});
const showHours = occupancyByHour(byId("hours"), view.zoom);
const showComparison = comparison(view.zoom);

function complain(error) {
  if (!(error instanceof Refusal || error instanceof TypeError)) throw error;
  summedAt = -Infinity;
  byId("summary-notes").replaceChildren(notice("bad", error.explanation ?? "Bandwatch is not answering."));
}

// What the waterfall shows, said in full.
const inView = () => ({ ...source, setup: picture.setup, leave_out: state.leave_out, ...periodQuery(picture.period), ...bandQuery(picture.band) });

// One request after another, so that the sensor has only one to work on.
async function sumUp() {
  const [mine, query] = [++turn, { ...inView(), columns: columnsFor(byId("waterfall")) }];
  summedAt = picture.now;
  const spectrum = await getJson(address("/history/spectrum", query));
  if (mine !== turn) return;
  summary = { query, spectrum };
  const lines = Object.entries(LINE_COLOURS).map(([name, colour]) => ({ name: capital(name), colour, values: spectrum.series[name] }));
  view.showTrace({ columns: columnsOf(spectrum.columns), units: spectrum.units, lines });
  const isRounded = spectrum.read.some((end, index) => Math.abs(end - spectrum.period[index]) >= 1);
  byId("summary-notes").replaceChildren(isRounded ? element("p", { className: "caption" }, `To match the summaries, the trace is of ${during(spectrum.read)}.`) : "");
  await compare();
  if (mine === turn) await showHours(query);
}

async function compare() {
  const other = summary && otherPeriod(state, summary.spectrum.period);
  byId("comparison").hidden = !other;
  if (other) await showComparison(summary.query, summary.spectrum, other, state.compared ?? "median");
}

function showState() {
  const shown = { ...state };
  const forPicker = (time) => iso(time).slice(0, 19);
  if (picture) {
    [shown.start, shown.stop] = [state.start, state.stop].map((given, end) => forPicker(timeOf(given) || picture.period[end]));
    [shown.frequency_start, shown.frequency_stop] = picture.band.map((edge) => hertz(edge, (picture.band[1] - picture.band[0]) / 1000));
    [shown.versus_start, shown.versus_stop] = otherPeriod(state, picture.period)?.map(forPicker) ?? [];
    showLinks();
  }
  for (const [key, input] of Object.entries(controls)) {
    const isTyping = input === document.activeElement && input.tagName === "INPUT";
    if (!isTyping) input.value = shown[key] ?? input.options?.[0].value ?? "";
  }
  for (const chip of byId("ranges").children) {
    chip.ariaPressed = String(state.last ? chip.value === state.last : !(chip.value || state.start || state.stop));
  }
  for (const part of document.querySelectorAll("[data-comparing]")) part.hidden = !state.versus;
}

function showLinks() {
  const query = inView();
  const { start, stop, frequency_start, frequency_stop } = query;
  const inRows = { ...query, time_step: picture.time_step, start: iso(Math.floor(picture.period[0] / picture.time_step) * picture.time_step) };
  const links = {
    report: address("/api/v1/report/", { ...source, start, stop }),
    spectrum: address("/api/v1/history.csv", { ...query, statistics: "minimum,median,maximum" }),
    rows: address("/api/v1/history.csv", { ...inRows, statistics: state.statistic ?? "maximum" }),
    exchange: address("/api/v1/history.sm1809", inRows),
    emissions: address("/emissions/", { ...source, start, stop, frequency_start, frequency_stop }),
    watch: `${address("/watches/", { ...source, frequency_start: hertz(frequency_start), frequency_stop: hertz(frequency_stop) })}#new`,
  };
  for (const link of document.querySelectorAll("[data-link]")) link.href = links[link.dataset.link];
}

function remember(changes) {
  state = { ...state, ...changes };
  history.pushState(null, "", address("/history/", { ...source, ...state }));
  showState();
}

// The other end stays as it is shown, unless this one has passed it. Then the length stays.
function periodFrom(prefix, moved) {
  const [start, stop] = ["start", "stop"].map((end) => timeOf(controls[prefix + end].value));
  const length = picture ? picture.period[1] - picture.period[0] : 3600;
  const ends = start >= stop ? (moved.endsWith("start") ? [start, start + length] : [stop - length, stop]) : [start, stop];
  const [first, last] = ends.map((time) => (Number.isFinite(time) ? iso(time) : null));
  return { [`${prefix}start`]: first, [`${prefix}stop`]: last };
}

function changesFrom(key, value) {
  if (key === "start" || key === "stop") return { last: null, ...periodFrom("", key) };
  if (key.startsWith("versus_")) return { versus: "dates", ...periodFrom("versus_", key) };
  if (key === "versus") return { versus: value, versus_start: null, versus_stop: null };
  return { [key]: value };
}

for (const [key, input] of Object.entries(controls)) {
  input.onchange = () => {
    // A date picker reports every digit of a year as it is typed.
    if (!input.validity.valid) return;
    remember(changesFrom(key, input.value.trim() || null));
    if (OF_THE_COMPARISON.includes(key)) compare().catch(complain);
    else view.show(pictureQuery());
  };
}
for (const chip of byId("ranges").children) {
  chip.onclick = () => {
    remember({ last: chip.value || null, start: null, stop: null });
    view.show(pictureQuery());
  };
}
// Another entry has another band and other setups, but the period stays.
for (const picker of document.querySelectorAll("#sources select")) {
  picker.onchange = () => {
    const kept = picker.name === "sensor" ? { ...source, ...state, setup: null } : only(["last", "start", "stop"], state);
    location.assign(address("/history/", { ...kept, [picker.name]: picker.value }));
  };
}
onpopstate = () => {
  state = fromAddress();
  showState();
  view.show(pictureQuery());
};
showState();
view.show(pictureQuery());
