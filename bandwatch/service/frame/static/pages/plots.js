// Line plots and heat maps on uPlot, with a cursor and zoom that also work by touch.

import { element } from "./dom.js";

export const COLOURS = ["#4fd6c2", "#ffa45c", "#7db6ff", "#f585c4", "#c3e36b", "#b49cff", "#f5d95a", "#ff8078", "#8fe3ff", "#c9d3de"];
const HEAT = [[8, 12, 32], [28, 44, 104], [26, 108, 148], [42, 176, 158], [160, 220, 96], [255, 240, 150]];
const PREFIXES = { Hz: [[1e9, "G"], [1e6, "M"], [1e3, "k"]], s: [[1, ""], [1e-3, "m"], [1e-6, "µ"]] };
const NOT_MEASURED = -32768;
export const AXIS = { stroke: "#93a3b5", font: "12px system-ui", labelFont: "12px system-ui", labelSize: 18, grid: { stroke: "#26334188", width: 1 }, ticks: { stroke: "#263341", size: 4 } };

// The factor and the prefixed unit that suit values up to `largest`.
export function scaleFor(units, largest) {
  const [factor, prefix] = PREFIXES[units]?.find(([size]) => largest >= (size === 1e9 ? 1e10 : size)) ?? [1, ""];
  return { factor, units: prefix + units.replace("percent", "%") };
}

const short = (value, digits) => String(Number(value.toPrecision(digits)));
const level = (value, units) => (units.startsWith("dB") ? value.toFixed(2) : short(value, 4));

export function withUnits(value, units, largest = Math.abs(value)) {
  const scale = scaleFor(units, largest);
  return `${short(value / scale.factor, 8)} ${scale.units}`;
}

// As wide as its longest label needs, so that the title stays clear of them.
const fitLabels = (plot, labels) => Math.max(48, 20 + 7.5 * Math.max(0, ...(labels ?? []).map((label) => label.length)));

function alongAxis(title, units, largest) {
  const scale = scaleFor(units, largest);
  const values = (plot, ticks) => ticks.map((tick) => short(tick / scale.factor, 10));
  return { ...AXIS, label: `${title} (${scale.units})`, values, size: 30, space: (plot) => (plot.width < 500 ? 50 : 72) };
}

// Mount a plot that follows its container's width, above a readout and the zoom buttons.
function mount(container, options, data, [low, high], extra = null) {
  const holder = element("div", { className: "plot" });
  const readout = element("output");
  const button = (text, title, change) =>
    element("button", { type: "button", title, ariaLabel: title, onclick: () => zoom(...change) }, text);
  const buttons = element("span", { className: "controls" },
    button("‹", "Pan left", [1, -0.4]), button("−", "Zoom out", [2.5, 0]),
    button("+", "Zoom in", [0.4, 0]), button("›", "Pan right", [1, 0.4]),
    button("Reset", "Show everything", [Infinity, 0]));
  container.append(holder, element("div", { className: "plot-bar" }, readout, extra, buttons));
  const plot = new uPlot({ width: holder.clientWidth, padding: [10, 20, 0, 0], ...options }, data, holder);

  function zoom(factor, shift) {
    const { min, max } = plot.scales.x;
    const width = Math.min((max - min) * factor, high - low);
    const start = Math.max(low, Math.min((min + max - width) / 2 + shift * width, high - width));
    plot.setScale("x", { min: start, max: start + width });
  }

  const follow = ({ touches: [touch] }) => {
    const box = plot.over.getBoundingClientRect();
    plot.setCursor({ left: touch.clientX - box.left, top: touch.clientY - box.top });
  };
  plot.over.addEventListener("touchstart", follow, { passive: true });
  plot.over.addEventListener("touchmove", follow, { passive: true });
  const observer = new ResizeObserver(() => {
    if (holder.isConnected) plot.setSize({ width: holder.clientWidth, height: plot.height });
    else {
      observer.disconnect();
      plot.destroy();
    }
  });
  observer.observe(holder);
  return { plot, readout };
}

// `series` maps each name to its values at `x`. Bands are [low, high] stretches of x to shade.
export function linePlot(container, { x, xTitle, xUnits, series, units, bands = [], points = false, height = 320, range }) {
  const names = Object.keys(series);
  const span = range ?? [x[0], x.at(-1)];
  const largest = Math.max(...span.map(Math.abs));
  const shown = units.replace("percent", "%");
  const shade = (plot) => {
    const { ctx, bbox } = plot;
    ctx.fillStyle = "#f5c05a1c";
    for (const band of bands) {
      const [left, right] = band.map((edge) => Math.max(bbox.left, Math.min(plot.valToPos(edge, "x", true), bbox.left + bbox.width)));
      ctx.fillRect(left, bbox.top, right - left, bbox.height);
    }
  };
  const options = {
    height,
    scales: { x: { time: false } },
    cursor: { drag: { x: true, y: false } },
    hooks: { drawClear: [shade] },
    axes: [
      alongAxis(xTitle, xUnits, largest),
      { ...AXIS, label: shown, size: fitLabels, values: (plot, ticks) => ticks.map((tick) => short(tick, 6)) },
    ],
    series: [
      { label: xTitle, value: (plot, value) => (value == null ? "–" : withUnits(value, xUnits, largest)) },
      ...names.map((label, index) => ({
        label,
        stroke: COLOURS[index % COLOURS.length],
        width: 1.25,
        points: { show: points || undefined, size: 6, fill: COLOURS[index % COLOURS.length] },
        ...(names.length === 1 && !points && { fill: `${COLOURS[0]}22`, fillTo: (plot) => plot.scales.y.min }),
        value: (plot, value) => (value == null ? "–" : `${level(value, units)} ${shown}`),
      })),
    ],
  };
  const made = mount(container, options, [x, ...Object.values(series)], span);
  made.readout.textContent = "Drag to zoom. Click a name to hide it.";
  return made.plot;
}

// Rows as the sensor packs them: tenths, as little-endian 16-bit integers in Base64.
export function unpack(text) {
  const bytes = new DataView(Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer);
  return Array.from({ length: bytes.byteLength / 2 }, (_, index) => {
    const tenths = bytes.getInt16(2 * index, true);
    return tenths === NOT_MEASURED ? null : tenths / 10;
  });
}

// Red, green and blue, for a share from 0 to 1.
export function heatColour(share) {
  const place = Math.max(0, Math.min(share, 0.9999)) * (HEAT.length - 1);
  const [below, above] = [HEAT[Math.floor(place)], HEAT[Math.floor(place) + 1]];
  return below.map((part, index) => part + (above[index] - part) * (place % 1));
}

export function heatRamp() {
  const ramp = element("i");
  ramp.style.background = `linear-gradient(90deg, ${HEAT.map((colour) => `rgb(${colour})`)})`;
  return ramp;
}

function paint(canvas, rows, [floor, ceiling]) {
  Object.assign(canvas, { width: rows[0].length, height: rows.length });
  const image = new ImageData(canvas.width, canvas.height);
  rows.flat().forEach((value, pixel) => {
    if (value != null) image.data.set([...heatColour((value - floor) / (ceiling - floor)), 255], 4 * pixel);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// From just under the noise to the strongest signal.
function levelRange(rows) {
  const sorted = Float32Array.from(rows.flat().filter((value) => value != null)).sort();
  if (!sorted.length) return [-100, 0];
  const floor = Math.floor(sorted[Math.floor(sorted.length / 10)]) - 3;
  return [floor, Math.max(Math.ceil(sorted.at(-1)), floor + 20)];
}

// Frequency across and rows down. Returns a function that takes the rows, and a function that names one.
export function heatMap(container, { low, high, units, rowTitle, height = 300 }) {
  const canvas = element("canvas");
  const key = element("span", { className: "colour-key" });
  let rows = [];
  let depth = 1;
  let nameOf = () => "";
  const rowAt = (plot) => Math.floor(plot.posToVal(plot.cursor.top, "y"));
  const draw = (plot) => {
    const { ctx, bbox } = plot;
    const [left, right] = [low, high].map((edge) => plot.valToPos(edge, "x", true));
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.imageSmoothingEnabled = canvas.width > right - left || depth > bbox.height;
    ctx.fillStyle = "#0b1016";
    ctx.fillRect(bbox.left, bbox.top, bbox.width, bbox.height);
    if (rows.length) ctx.drawImage(canvas, left, bbox.top, right - left, bbox.height);
    ctx.restore();
  };
  const report = (plot) => {
    const row = rows[rowAt(plot)];
    const column = Math.floor(((plot.posToVal(plot.cursor.left, "x") - low) / (high - low)) * canvas.width);
    const centre = Math.round(low + ((column + 0.5) * (high - low)) / canvas.width);
    const value = plot.cursor.left < 0 ? null : row?.[column];
    made.readout.textContent = value == null
      ? "Drag to zoom."
      : `${withUnits(centre, "Hz", high)} · ${nameOf(rowAt(plot), true)} · ${value.toFixed(1)} ${units}`;
  };
  const options = {
    height,
    legend: { show: false },
    scales: { x: { time: false }, y: { dir: -1, range: () => [0, depth] } },
    cursor: { points: { show: false }, drag: { x: true, y: false } },
    hooks: { draw: [draw], setCursor: [report] },
    axes: [
      { ...alongAxis("Frequency", "Hz", high), grid: { show: false } },
      { ...AXIS, label: rowTitle, size: fitLabels, space: 44, grid: { show: false }, incrs: [1, 2, 3, 6, 12, 24, 48, 96, 192],
        values: (plot, ticks) => ticks.map((tick) => (tick < rows.length ? nameOf(tick, false) : "")) },
    ],
    series: [{}, { paths: () => null, points: { show: false } }],
  };
  const made = mount(container, options, [[low, high], [0, depth]], [low, high], key);
  return function show(newRows, newNameOf) {
    [rows, nameOf, depth] = [newRows, newNameOf, newRows.length];
    const [floor, ceiling] = levelRange(rows);
    paint(canvas, rows, [floor, ceiling]);
    key.replaceChildren(`${floor}`, heatRamp(), `${ceiling} ${units}`);
    made.plot.batch(() => {
      made.plot.setScale("y", { min: 0, max: depth });
      made.plot.redraw(false, true);
    });
    report(made.plot);
  };
}
