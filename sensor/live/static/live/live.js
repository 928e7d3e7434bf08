import { colourKey } from "../monitoring/raster.js";
import { hertz, lasting, warningNotice } from "../monitoring/words.js";
import { byId, element } from "../pages/dom.js";
import { onAction } from "../pages/forms.js";
import { follow } from "./feed.js";
import { listen } from "./gestures.js";
import { offerRecording, offerWatch } from "./making.js";
import { spectrumIn } from "./spectrum.js";
import { showStatus } from "./status.js";
import { Traces } from "./traces.js";
import { Tuning } from "./tuning.js";
import { waterfallIn } from "./waterfall.js";

// One overloaded frame would be gone before anybody saw it.
const OVERLOAD_MS = 1000;
const SNAP_PIXELS = 10;
const WATCH_MARGIN_DB = 6;

const spectrum = spectrumIn(byId("spectrum"));
const waterfall = waterfallIn(byId("waterfall"));
const modes = { hold: false, average: false };
let [state, statedAt] = [{}, 0];
let [traces, tracesOf, progress] = [null, null, null];
// The noise, and the highest level since the last retune. The axis and the colours go by them.
let extent = null;
let [marked, overloadedAt, isDue] = [null, -Infinity, false];
const tuning = new Tuning(byId("tuning"), JSON.parse(byId("limits").textContent), redraw);

const button = (verb) => document.querySelector(`[data-do=${verb}]`);
const frequencyAt = (place) => tuning.band[0] + place * tuning.view.span;
const meanName = () => (modes.average ? "average" : "mean");
const markedName = () => (modes.hold ? "held" : meanName());
const snapHertz = () => (SNAP_PIXELS * tuning.view.span) / spectrum.width();

function receive(message) {
  if (message.state) {
    if (String(message.state.warnings) !== String(state.warnings)) byId("warnings").replaceChildren(...(message.state.warnings ?? []).map(warningNotice));
    [state, statedAt] = [message.state, performance.now()];
    tuning.hear(state);
  }
  if (message.frame) take(message.frame);
  if (state.task || state.problem) waterfall.pause();
  redraw();
}

function take(frame) {
  // Levels that were measured in another way must not be held together with these.
  const identity = JSON.stringify([state.view, state.scale, frame.group]);
  const isNew = identity !== tracesOf;
  if (isNew) {
    [traces, tracesOf] = [new Traces(state.scale, frame.group, frame.mean.length), identity];
    byId("facts").textContent = factsOf(state.scale);
  }
  traces.add(frame);
  waterfall.add(traces, frame);
  stretch(frame, isNew);
  progress = frame.progress;
  if (frame.overload) overloadedAt = performance.now();
}

// In round steps and only when it must, so that the picture holds still.
function stretch({ mean, maximum }, isNew) {
  const sorted = mean.filter(Number.isFinite).sort();
  if (!sorted.length) return;
  const noise = sorted[Math.floor(sorted.length / 5)];
  const top = 10 * Math.ceil(Math.max(noise + 30, ...maximum.filter(Number.isFinite)) / 10);
  if (!extent || Math.abs(noise - extent.noise) > 4) extent = { noise: 2 * Math.round(noise / 2), top: extent?.top ?? top };
  if (top > extent.top || (isNew && top < extent.top - 10)) extent.top = top;
}

function factsOf({ units, reference, resolution_bandwidth: resolution, dwell_s: dwell, tuned }) {
  const plane = units === "dBFS" ? "dBFS, not calibrated" : `${units} at the ${reference}`;
  const listening = `${lasting(dwell)} ${tuned === null ? "at each hop" : "in each frame"}`;
  return `Resolution ${hertz(resolution, resolution / 100)} · listens for ${listening} · ${plane}`;
}

function readMarker() {
  const levels = traces?.[markedName()];
  const column = marked == null ? null : traces?.columnAt(marked);
  if (!Number.isFinite(levels?.[column])) return null;
  const depth = Number(byId("depth").querySelector("select").value);
  return { frequency: marked, level: levels[column], depth, edges: traces.edges(levels, column, depth) };
}

function showMarker(marker) {
  for (const part of [button("centre"), button("unmark"), byId("depth")]) part.hidden = marked == null;
  byId("marker").hidden = !marker;
  if (!marker) return;
  const { frequency, level, depth, edges } = marker;
  const [low, high] = edges ?? [];
  const precision = Math.max((high - low) / 100, traces.step / 10);
  const width = edges ? `${hertz(high - low, precision)} wide` : "no edges";
  // The strongest point of a wide signal may lie anywhere in it.
  const middle = edges && element("small", {}, `around ${hertz((low + high) / 2, Math.max(precision, traces.step / 2))}`);
  byId("marker").replaceChildren(
    element("span", {}, hertz(frequency, traces.step / 2)),
    element("b", {}, `${level.toFixed(1)} ${traces.scale.units}`, modes.hold && element("small", { className: "wide" }, " held")),
    element("span", {}, width, element("span", { className: "wide" }, ` at −${depth} dB`), middle));
}

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function draw() {
  isDue = false;
  const { band } = tuning;
  const { noise, top } = extent ?? { noise: -100, top: -40 };
  const { units = "", tuned } = traces?.scale ?? {};
  const marker = readMarker();
  const lines = traces ? [traces.maximum, modes.hold ? traces.held : null, traces[meanName()]] : [null, null, null];
  const swept = progress ? traces.first + progress * traces.step * traces.frequencies.length : null;
  spectrum.draw(traces?.frequencies ?? [], lines, { band, range: [5 * Math.floor(noise / 5) - 10, top + 5], units, tuned, swept, marker });
  const colours = [noise + 2, top - 5];
  waterfall.draw(band, colours);
  if (byId("key").title !== `${colours} ${units}`) Object.assign(byId("key"), { title: `${colours} ${units}` }).replaceChildren(...colourKey(extent && colours, units));
  showMarker(marker);
  // An overloaded trace stays on the screen while it is held, and while an entry has the radio.
  const isOverloaded = performance.now() - overloadedAt < OVERLOAD_MS || Boolean(traces?.overloaded[modes.hold ? "held" : "mean"]);
  byId("overload").hidden = !isOverloaded;
  byId("screen").classList.toggle("overloaded", isOverloaded);
  if (statedAt) showStatus(state, (performance.now() - statedAt) / 1000);
}

function mark(frequency) {
  marked = frequency;
  redraw();
}

const markPeak = (low, high) => mark(traces?.peak(traces[markedName()], low, high));

function toggle(mode, trace) {
  modes[mode] = !modes[mode];
  button(mode).ariaPressed = modes[mode];
  byId("held").hidden = !modes.hold;
  traces?.clear(trace);
  redraw();
}

const limitAbove = (levels) => levels && Math.ceil(Math.max(...levels.filter(Number.isFinite)) + WATCH_MARGIN_DB);

// Planning a wide sweep takes a small computer some seconds.
function propose(pressed, offer) {
  pressed.disabled = true;
  return tuning.settled().then(offer).finally(() => (pressed.disabled = false));
}

listen(byId("screen"), spectrum.area, {
  move: (...how) => tuning.move(...how),
  tap: (place) => markPeak(frequencyAt(place) - snapHertz(), frequencyAt(place) + snapHertz()),
  grab: (place) => marked != null && Math.abs(frequencyAt(place) - marked) < snapHertz() && ((to) => mark(frequencyAt(to))),
});
byId("depth").onchange = redraw;

onAction({
  lower: () => tuning.move(0.5, 1, 1),
  higher: () => tuning.move(0.5, 0, 1),
  widen: () => tuning.move(0.5, 0.5, 2),
  narrow: () => tuning.move(0.5, 0.5, 0.5),
  hold: () => toggle("hold", "held"),
  average: () => toggle("average", "average"),
  clear() {
    traces?.clear("held", "average");
    waterfall.clear();
    extent &&= { ...extent, top: extent.noise + 30 };
  },
  peak: () => markPeak(...tuning.band),
  centre: () => tuning.move((marked - tuning.band[0]) / tuning.view.span, 0.5, 1),
  unmark: () => mark(null),
  record: (pressed) => propose(pressed, offerRecording),
  watch: (pressed) => propose(pressed, (view) => offerWatch(view, limitAbove(traces?.mean), traces?.scale.units)),
});

follow({
  width: () => Math.max(Math.round(spectrum.width() * Math.min(devicePixelRatio, 2)), 100),
  onMessage: receive,
  onTrouble(problem) {
    [state, statedAt] = [{ ...state, problem }, performance.now()];
    redraw();
  },
});
