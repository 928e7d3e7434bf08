// Draw every graph of a recording from its SigMF metadata alone, or a spectrogram of its samples.

import { getJson, keepLive, request } from "./api.js";
import { byId, element, notice } from "./dom.js";
import { heatMap, linePlot, scaleFor, unpack, withUnits } from "./plots.js";
import { polarPlot } from "./polar.js";
import "./running.js";

// Above this, the reader decides whether the link can bear it.
const ASK_BYTES = 4e6;
const [NTIA_M4S, M4S] = ["M4S Detector Result", "Minimum, maximum, mean, median and a sample (M4S)"];
const TITLES = { Hz: "Frequency", s: "Time" };

// What was not measured is NaN in the data, and uPlot leaves a gap only for null.
const orGap = (value) => (Number.isNaN(value) ? null : value);

function angles(capture) {
  const { azimuth, elevation } = capture["bandwatch:pointing"] ?? {};
  return Object.fromEntries(Object.entries({ azimuth, elevation }).filter(([, angle]) => angle != null).map(([name, angle]) => [name, `${angle}°`]));
}

// One graph of one capture, which begins at `offset` in the data.
function readGraph(meta, product, index, values, offset) {
  const capture = meta.captures[index];
  const [along, stored] = product.y_start ? "yx" : "xy";
  const own = (key, fallback) => {
    const given = product[`${along}_${key}`] ?? [fallback];
    return given[given.length > 1 ? index : 0];
  };
  const steps = meta.global["ntia-algorithm:processing_info"] ?? [];
  const atBaseband = steps.some((step) => step.baseband && product.processing?.includes(step.id));
  const start = own("start", 0) + (atBaseband ? capture["core:frequency"] : 0);
  const first = capture["core:sample_start"] + offset;
  const row = (place) => Array.from(values.subarray(first + place * product.length, first + (place + 1) * product.length), orGap);
  const xUnits = product[`${along}_units`] ?? "";
  return {
    x: Array.from({ length: product.length }, (_, point) => start + point * own("step", 1)),
    xTitle: TITLES[xUnits] ?? "Level",
    xUnits,
    series: Object.fromEntries((product.series ?? [product.name]).map((name, place) => [name, row(place)])),
    units: product[`${stored}_units`] ?? "",
  };
}

// Several captures' graphs as one, with a break between each and the next.
function joined(parts) {
  const join = (pick, filler) => parts.flatMap((part) => [...pick(part), filler(part)]);
  const names = Object.keys(parts[0].series);
  const series = names.map((name) => [name, join((part) => part.series[name], () => null)]);
  return { ...parts[0], x: join((part) => part.x, (part) => part.x.at(-1)), series: Object.fromEntries(series) };
}

// Graphs of one value against their captures' frequencies, with a series for each receiver setting.
function byFrequency(captures, parts) {
  const x = [...new Set(captures.map((capture) => capture["core:frequency"]))].sort((a, b) => a - b);
  const settings = captures.map((capture) => ({ ...capture["ntia-sensor:sigan_settings"], ...capture["bandwatch:gain_stages"], ...angles(capture) }));
  const varied = Object.keys(settings[0]).filter((key) => settings.some((each) => each[key] !== settings[0][key]));
  const series = {};
  parts.forEach((part, index) => {
    const point = x.indexOf(captures[index]["core:frequency"]);
    for (const [name, [value]] of Object.entries(part.series)) {
      let label = [name, ...varied.map((key) => `${key} ${settings[index][key]}`)].join(", ");
      if (series[label]?.[point] != null) label += `, capture ${index + 1}`;
      (series[label] ??= x.map(() => null))[point] = value;
    }
  });
  return { x, xTitle: "Frequency", xUnits: "Hz", series, units: parts[0].units };
}

function drawGraph(card, head, meta, parts) {
  const body = card.appendChild(element("div"));
  const centres = meta.captures.map((capture) => capture["core:frequency"]);
  if (parts[0].x.length === 1) {
    const graph = byFrequency(meta.captures, parts);
    if (graph.x.length > 1) return linePlot(body, { ...graph, points: true });
    return body.append(valueList(graph));
  }
  const inHertz = parts[0].xUnits === "Hz";
  const bands = meta.annotations
    .filter((note) => inHertz && "core:freq_lower_edge" in note)
    .map((note) => [note["core:freq_lower_edge"], note["core:freq_upper_edge"]]);
  const views = parts.map((part, index) => {
    const overloaded = meta.captures[index]["ntia-sensor:overload"] ? ", overloaded" : "";
    const { azimuth } = angles(meta.captures[index]);
    return [`${index + 1}: ${withUnits(centres[index], "Hz")}${azimuth ? `, ${azimuth}` : ""}${overloaded}`, part];
  });
  const sideBySide = inHertz && parts.every((part, index) => !index || part.x[0] >= parts[index - 1].x.at(-1));
  if (parts.length > 1 && sideBySide) views.unshift(["All", joined(parts)]);
  const choice = element("select", {}, ...views.map(([name]) => element("option", {}, name)));
  // Of a scan, the direction in which the signal was strongest comes up first.
  const { azimuths, levels, level } = meta.global["bandwatch:bearing"] ?? {};
  const strongest = meta.captures.findIndex((capture) => levels && capture["bandwatch:pointing"]?.azimuth === azimuths[levels.indexOf(level)]);
  if (strongest >= 0 && views.length === parts.length) choice.selectedIndex = strongest;
  choice.onchange = () => {
    body.replaceChildren();
    linePlot(body, { ...views[choice.selectedIndex][1], bands });
  };
  if (views.length > 1) head.append(element("label", { className: "inline" }, "Capture", choice));
  choice.onchange();
}

function valueList({ series, units }) {
  const item = ([name, [value]]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value == null ? "Not measured" : `${Number(value.toPrecision(5))} ${units}`));
  return element("dl", { className: "facts" }, ...Object.entries(series).map(item));
}

function addCard(container, title) {
  const head = element("div", { className: "card-head" }, element("h2", {}, title));
  return [container.appendChild(element("section", { className: "card" }, head)), head];
}

async function drawGraphs(container) {
  const [meta, data] = await Promise.all([getJson(container.dataset.meta), request(container.dataset.data)]);
  const values = new Float32Array(await data.arrayBuffer());
  container.replaceChildren();
  let offset = 0;
  for (const product of meta.global["ntia-algorithm:data_products"] ?? []) {
    const [card, head] = addCard(container, product.name === NTIA_M4S ? M4S : product.name);
    drawGraph(card, head, meta, meta.captures.map((_, index) => readGraph(meta, product, index, values, offset)));
    const reference = product.reference ? ` Reference: ${product.reference}.` : "";
    const shading = meta.annotations.some((note) => "core:freq_lower_edge" in note) ? " Detected emissions are shaded." : "";
    card.append(element("p", { className: "caption" }, `${product.description ?? ""}${reference}${shading}`));
    offset += product.length * (product.series?.length ?? 1);
  }
}

async function drawSpectrogram(container) {
  const { low, high, units, seconds, coverage, rows } = await getJson(container.dataset.spectrogram);
  container.replaceChildren();
  const [card] = addCard(container, "Spectrogram");
  const time = scaleFor("s", seconds);
  const show = heatMap(card, { low, high, units, rowTitle: `Time (${time.units})`, height: 420 });
  show(rows.map((row) => unpack(row.values)), (index, long) =>
    `${Number(((index * seconds) / rows.length / time.factor).toPrecision(3))}${long ? ` ${time.units}` : ""}`);
  const share = coverage < 0.5 ? ` Made from ${Number((100 * coverage).toPrecision(2))} % of the samples, so a short burst may not show.` : "";
  card.append(element("p", { className: "caption" }, `Mean power in each Hann-windowed bin.${share}`));
}

async function drawBearing(container) {
  const meta = await getJson(byId("graphs").dataset.meta);
  container.replaceChildren(polarPlot(meta.global["bandwatch:bearing"]));
}

function start(container) {
  const draw = container.dataset.spectrogram ? drawSpectrogram : drawGraphs;
  const attempt = () => draw(container).catch((error) => container.replaceChildren(notice("bad", error.message)));
  if (draw === drawSpectrogram || container.dataset.size <= ASK_BYTES) return attempt();
  const megabytes = (container.dataset.size / 1e6).toFixed(0);
  const button = element("button", { onclick: attempt }, `Load and draw ${megabytes} MB`);
  container.replaceChildren(element("p", { className: "card empty" }, button));
}

byId("dialect")?.addEventListener("change", ({ target }) => {
  for (const link of byId("downloads").querySelectorAll("a")) link.search = `?dialect=${target.value}`;
});
if (byId("graphs")) {
  start(byId("graphs"));
  const polar = byId("polar");
  if (polar) drawBearing(polar).catch((error) => polar.replaceChildren(notice("bad", error.message)));
} else if (byId("heading").dataset.status === "in-progress") {
  keepLive(() => byId("heading").dataset.status !== "in-progress" && location.reload());
}
