// Rows of levels as colours. Where several fall on one pixel, the highest shows.

import { element } from "../pages/dom.js";
import { heatColour, heatRamp } from "../pages/plots.js";

const SHADES = 255;
// By shade. Shade 0, which is what was not measured, is transparent.
const PALETTE = new Uint32Array(Uint8ClampedArray.from(
  [0, 0, 0, 0, ...Array.from({ length: SHADES }, (_, shade) => [...heatColour(shade / (SHADES - 1)), 255]).flat()]).buffer);
const canvas = element("canvas");

// A row as the sensor packs it. NaN where nothing was measured.
export const levelsOf = ({ bytes, base, step }) =>
  Float32Array.from(atob(bytes), (char) => (char === "\0" ? NaN : base + step * char.charCodeAt(0)));

// From under the noise to the strongest signal, in round numbers so that a live picture keeps its colours.
export function colourRange(rows, units) {
  if (units === "%") return [0, 100];
  const lows = [];
  let high = -Infinity;
  for (const { levels } of rows) {
    const sorted = levels.filter(Number.isFinite).sort();
    if (!sorted.length) continue;
    lows.push(sorted[Math.floor(sorted.length / 10)]);
    high = Math.max(high, sorted.at(-1));
  }
  if (!lows.length) return null;
  const noise = lows.sort((a, b) => a - b)[Math.floor(lows.length / 4)];
  const low = 2 * Math.floor((noise - Math.max(3, (high - noise) / 8)) / 2);
  return [low, Math.max(5 * Math.ceil(high / 5), low + 20)];
}

export const colourKey = (range, units) => (range ? [`${range[0]}`, heatRamp(), `${range[1]} ${units}`] : []);

function hatch({ ctx, bbox: { left, top, width, height } }) {
  Object.assign(ctx, { fillStyle: "#0b1016", strokeStyle: "#1c2733", lineWidth: devicePixelRatio });
  ctx.fillRect(left, top, width, height);
  ctx.beginPath();
  for (let x = left - height; x < left + width; x += 9 * devicePixelRatio) {
    ctx.moveTo(x, top + height);
    ctx.lineTo(x + height, top);
  }
  ctx.stroke();
}

// The pixels from and to, of the plot's area: at least `least` of them, unless it lies outside.
export function pixels(plot, axis, edges, least = 1) {
  const [origin, size] = axis === "x" ? [plot.bbox.left, plot.bbox.width] : [plot.bbox.top, plot.bbox.height];
  const [from, to] = edges.map((edge) => plot.valToPos(edge, axis, true) - origin).sort((a, b) => a - b);
  if (to <= 0 || from >= size) return [0, 0];
  const first = Math.max(0, Math.min(Math.round(from), Math.floor(size) - least));
  return [first, Math.min(Math.max(Math.round(to), first + least), Math.floor(size))];
}

// Each row has `levels`, and reaches from its `time` to its `until` on the vertical axis.
export function paint(plot, columns, rows, range) {
  const { ctx, bbox } = plot;
  const [width, height] = [bbox.width, bbox.height].map(Math.floor);
  if (width < 1 || height < 1) return;
  const across = columns.map((edges) => pixels(plot, "x", edges));
  const [shades, line] = [new Uint8Array(width * height), new Uint8Array(width)];
  for (const { levels, time, until } of range ? rows : []) {
    line.fill(0);
    across.forEach(([from, to], column) => {
      const shade = 1 + (SHADES - 1) * Math.max(0, Math.min((levels[column] - range[0]) / (range[1] - range[0]), 1));
      for (let x = from; x < to; x++) if (shade > line[x]) line[x] = shade;
    });
    const [top, bottom] = pixels(plot, "y", [time, until]);
    for (let at = top * width; at < bottom * width; at++) shades[at] = Math.max(shades[at], line[at % width]);
  }
  const image = new ImageData(width, height);
  const colours = new Uint32Array(image.data.buffer);
  for (let at = 0; at < shades.length; at++) colours[at] = PALETTE[shades[at]];
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, width, height);
  ctx.clip();
  hatch(plot);
  ctx.drawImage(canvas, bbox.left, bbox.top);
  ctx.restore();
}
