// The calibration tables, and what `receiver_cal` measured, as curves.

import { capital, counted, during, hertz, timeOf } from "../monitoring/words.js";
import { getJson } from "./api.js";
import { byId, element, notice } from "./dom.js";
import { reporting } from "./forms.js";
import { linePlot } from "./plots.js";

const FIGURES = { gain: "Gain", noise_figure: "Noise figure", loss: "Loss" };
const PLOT = { xTitle: "Frequency", xUnits: "Hz", height: 260 };

const when = (text) => during([timeOf(text), timeOf(text)]);
const facts = (pairs) => element("dl", { className: "facts" },
  ...pairs.filter(([, value]) => value).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));

function setting([name, value]) {
  const number = Number(value);
  const written = Number.isNaN(number) ? value : name === "sample_rate" ? hertz(number) : number;
  return `${name === "gain" ? "gain setting" : name.replaceAll("_", " ")} ${written}`;
}

// Shows one of `views`, each a name and a function that draws, with a list to choose from if there are several.
function choose(container, label, views) {
  const [choice, body] = [element("select", {}, ...views.map(([name]) => element("option", {}, name))), element("div")];
  container.append(views.length > 1 ? element("p", {}, element("label", { className: "inline" }, label, choice)) : "", body);
  choice.onchange = () => {
    body.replaceChildren();
    views[choice.selectedIndex][1](body);
  };
  choice.onchange();
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups];
}

// A table has a level of keys for each of its parameters.
function pointsOf(tree, [name, ...rest], settings = {}) {
  if (!name) return [{ settings, figures: tree }];
  return Object.entries(tree).flatMap(([key, branch]) => pointsOf(branch, rest, { ...settings, [name]: key }));
}

// Against frequency, with a curve for each gain setting.
function drawFigure(container, points, figure) {
  const frequencyOf = ({ settings }) => Number(settings.frequency ?? 0);
  const x = [...new Set(points.map(frequencyOf))].sort((a, b) => a - b);
  const curves = grouped(points, ({ settings: { gain } }) => (gain == null ? FIGURES[figure] : capital(setting(["gain", gain]))));
  const series = curves.map(([name, own]) => {
    const values = new Map(own.map((point) => [frequencyOf(point), point.figures[figure]]));
    return [name, x.map((frequency) => values.get(frequency) ?? null)];
  });
  container.append(element("h3", {}, `${FIGURES[figure]}${x.length === 1 && x[0] ? ` at ${hertz(x[0])}` : ""}`));
  if (x.length === 1) container.append(facts(series.map(([name, [value]]) => [name, value != null && `${value.toFixed(2)} dB`])));
  else linePlot(container, { ...PLOT, x, series: Object.fromEntries(series), units: "dB", points: true });
}

function drawTable(container, table) {
  const points = pointsOf(table.calibration_data, table.calibration_parameters);
  const made = table.last_calibration_datetime;
  container.append(facts([["From", table.source], ["Made", made && when(made)], ["Levels are stated at", table.calibration_reference], ["Points", `${points.length}`]]));
  const others = ({ settings: { frequency, gain, ...rest } }) => Object.entries(rest).map(setting).join(", ");
  const groups = grouped(points, others);
  if (groups.length === 1 && groups[0][0]) container.append(element("p", { className: "caption" }, `At ${groups[0][0]}.`));
  choose(container, "Settings", groups.map(([name, own]) => [name, (body) => {
    for (const figure of Object.keys(FIGURES)) if (own.some(({ figures }) => figure in figures)) drawFigure(body, own, figure);
  }]));
}

function showTables(container, { calibrated, expired, expires, in_use: inUse, fallbacks, signal_analyzer: radio, differential }) {
  const named = [["In use", inUse], ...fallbacks.map((table) => ["Where that does not reach", table]), ["The radio alone", radio], ["Loss ahead of the sensor", differential]];
  const views = named.filter(([, table]) => table).map(([role, table]) => [`${role}: ${table.source}`, (body) => drawTable(body, table)]);
  container.replaceChildren(
    calibrated ? "" : notice("warn", "This sensor has no calibration, so its levels are in dBFS: relative to the radio's full scale."),
    expired ? notice("warn", "The calibration has expired.") : expires ? notice("", `The calibration holds until ${when(expires)}.`) : "",
  );
  if (views.length) choose(container, "Table", views);
}

function drawReceiver(container, { datetime, radio, settings, terminated, passband, noise, spurs, birdies }) {
  const rate = settings.sample_rate;
  const found = `${counted(spurs.length, "spur")} beside the tuning, and ${birdies.length} at a fixed frequency`;
  container.append(
    facts([["Measured", when(datetime)], ["Radio", radio], ["Sample rate", hertz(rate)], ["Input", terminated ? "A load" : "The antenna"], ["False signals", found]]),
    element("h3", {}, "Passband"),
  );
  const offsets = passband.map((_, index) => rate * (index / (passband.length - 1) - 0.5));
  const bands = spurs.map(({ frequency, width }) => [-1, 1].map((side) => frequency + (side * Math.max(width, rate / 400)) / 2));
  linePlot(container, { ...PLOT, xTitle: "Offset", x: offsets, series: { Response: passband }, units: "dB", bands });
  container.append(element("p", { className: "caption" }, `Relative to the tuned frequency.${spurs.length ? " Spurs are shaded." : ""}`), element("h3", {}, "Noise"));
  linePlot(container, { ...PLOT, x: noise.map((point) => point.frequency), series: { Noise: noise.map((point) => point.dbfs_per_hz) }, units: "dBFS/Hz", points: true });
}

function showReceiver(container, calibrations) {
  const name = ({ datetime, settings: { sample_rate: rate, gain } }) => `${hertz(rate)}${typeof gain === "number" ? `, gain setting ${gain}` : ""}, ${when(datetime)}`;
  container.replaceChildren(calibrations.length ? "" : element("p", { className: "empty" }, "The receiver has not been measured yet."));
  if (calibrations.length) choose(container, "Measurement", calibrations.map((each) => [name(each), (body) => drawReceiver(body, each)]));
}

reporting(async () => {
  const calibration = await getJson("/api/v1/calibration/");
  showTables(byId("tables"), calibration);
  showReceiver(byId("receiver"), calibration.receiver);
});
