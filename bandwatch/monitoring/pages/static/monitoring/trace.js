// Levels across a band. Each column is drawn flat, so that a signal looks as wide as it is.

import { element } from "../pages/dom.js";
import { chart, columnAt, nameColumn } from "./chart.js";

function stroke(plot, columns, { values, colour, filledTo }) {
  const { ctx } = plot;
  const [line, area] = [new Path2D(), new Path2D()];
  const base = plot.valToPos(Math.max(filledTo ?? 0, plot.scales.y.min), "y", true);
  let reached = -Infinity;
  columns.forEach((edges, index) => {
    if (values[index] == null) return;
    const [left, right] = edges.map((edge) => plot.valToPos(edge, "x", true));
    const y = plot.valToPos(values[index], "y", true);
    line[left - reached < 0.5 && values[index - 1] != null ? "lineTo" : "moveTo"](left, y);
    line.lineTo(right, y);
    area.rect(left, y, right - left, base - y);
    reached = right;
  });
  Object.assign(ctx, { strokeStyle: colour, fillStyle: `${colour}24`, lineWidth: 1.2 * devicePixelRatio, lineJoin: "round" });
  if (filledTo != null) ctx.fill(area);
  ctx.stroke(line);
}

export function levelRange(lines, units) {
  const values = lines.flatMap((line) => line.values).filter((value) => value != null);
  if (units === "%") return [0, 100];
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [-100, -80];
  const reach = Math.max(3, 1.1 * Math.max(-low, high));
  return units === "dB" ? [-reach, reach] : [5 * Math.floor(low / 5 - 0.2), 5 * Math.ceil(high / 5 + 0.2)];
}

// Returns a function that takes a band, and unless only that has changed, what to draw in it:
// `columns`, `units`, and `lines`, each with a name, a colour, values and perhaps a level it is `filledTo`.
// A line may have `columns` of its own, and the content a `range` of levels.
export function trace(container, options) {
  const legend = container.appendChild(element("div", { className: "legend" }));
  let shown = { columns: [], lines: [], units: "" };
  const report = (point) => {
    const column = point ? columnAt(shown.columns, point.x) : -1;
    const keys = shown.lines.map(({ name, colour, values, columns }) => {
      const swatch = element("i");
      swatch.style.background = colour;
      const value = values[columns && point ? columnAt(columns, point.x) : column]?.toFixed(1);
      return element("span", {}, swatch, name, value && element("b", {}, ` ${value} ${shown.units}`));
    });
    legend.replaceChildren(...keys, element("b", {}, column < 0 ? "" : nameColumn(shown.columns[column])));
  };
  const draw = (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    for (const line of shown.lines) stroke(plot, line.columns ?? shown.columns, line);
    ctx.restore();
  };
  let pointed = null;
  const show = chart(container, { ...options, draw, yAxis: { space: 28 }, onPoint: (point) => report((pointed = point)) });
  return (band, content = shown) => {
    shown = content;
    show(band, shown.range ?? levelRange(shown.lines, shown.units), shown.units);
    report(pointed);
  };
}
