// A row for each pass over the span, newest first. Rows keep their frequencies through a retune.

import { lasting } from "../monitoring/words.js";
import { element } from "../pages/dom.js";
import { heatColour } from "../pages/plots.js";
import { higher } from "./traces.js";

const SHADES = 256;
const PALETTE = new Uint32Array(Uint8ClampedArray.from(
  Array.from({ length: SHADES }, (_, shade) => [...heatColour(shade / (SHADES - 1)), 255]).flat()).buffer);
const AGES = 4;

export function waterfallIn(holder) {
  const [canvas, ages] = [holder.querySelector("canvas"), holder.querySelector(".ages")];
  const context = canvas.getContext("2d");
  const rows = [];
  // What is on the canvas, and how many rows have been added since.
  let [painted, added] = [null, 0];
  ages.append(...Array.from({ length: AGES }, () => element("span")));

  // Where several columns fall on one pixel, the highest shows.
  function paint({ traces, levels }, pixels, [low, high], [floor, ceiling]) {
    const perPixel = (high - low) / pixels.length;
    for (let x = 0; x < pixels.length; x++) {
      const [from, to] = [traces.columnAt(low + x * perPixel), traces.columnAt(low + (x + 1) * perPixel)];
      let level = NaN;
      for (let at = Math.max(from, 0); at < Math.min(Math.max(to, from + 1), levels.length); at++) level = higher(level, levels[at]);
      if (!Number.isNaN(level)) pixels[x] = PALETTE[Math.round((SHADES - 1) * Math.max(0, Math.min((level - floor) / (ceiling - floor), 1)))];
    }
  }

  return {
    add(traces, { pass, maximum }) {
      const [top] = rows;
      if (top && top.traces.scale.units !== traces.scale.units) this.clear();
      if (top?.traces === traces && top.pass === pass) top.levels = top.levels.map((level, at) => higher(level, maximum[at]));
      else {
        rows.unshift({ traces, pass, levels: maximum, time: performance.now() });
        added += 1;
      }
    },
    // Time in which the view did not have the radio shows as an empty row.
    pause() {
      if (!rows[0]?.levels.length) return;
      rows.unshift({ ...rows[0], pass: null, levels: [] });
      added += 1;
    },
    clear() {
      [rows.length, painted] = [0, null];
    },
    draw(band, colours) {
      // A sweep is slow, so its rows are taller.
      const rowPixels = rows[0]?.traces.scale.tuned === null ? 3 : 1;
      const [width, height] = [Math.round(canvas.clientWidth * Math.min(devicePixelRatio, 2)), Math.round(canvas.clientHeight / rowPixels)];
      if (!width || !height) return;
      const wanted = [width, height, band, colours].join();
      rows.length = Math.min(rows.length, canvas.clientHeight);
      if (wanted !== painted) [canvas.width, canvas.height, added] = [width, height, height];
      else if (added) Object.assign(context, { globalCompositeOperation: "copy" }).drawImage(canvas, 0, added);
      // With the row that was on top, which a sweep may have filled further.
      const image = new ImageData(width, Math.min(added + 1, height));
      const pixels = new Uint32Array(image.data.buffer);
      rows.slice(0, image.height).forEach((row, y) => paint(row, pixels.subarray(y * width, (y + 1) * width), band, colours));
      context.putImageData(image, 0, 0);
      [painted, added] = [wanted, 0];
      [...ages.children].forEach((label, index) => {
        const row = rows[Math.round((index * (height - 1)) / (AGES - 1))];
        const text = row ? (index ? `−${lasting(Math.round((rows[0].time - row.time) / 1000) || 1)}` : "now") : "";
        if (label.textContent !== text) label.textContent = text;
      });
    },
  };
}
