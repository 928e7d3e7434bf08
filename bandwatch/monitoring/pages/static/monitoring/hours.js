// Occupancy by frequency and hour of the day.

import { getJson } from "../pages/api.js";
import { element } from "../pages/dom.js";
import { chart, columnAt, columnsFor, columnsOf, nameColumn } from "./chart.js";
import { colourKey, levelsOf, paint } from "./raster.js";
import { address, counted, during } from "./words.js";

const RANGE = [0, 100];
const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
// Midnight is at the top, so the axis holds the hours' negatives.
const HOUR_AXIS = { grid: { show: false }, splits: () => [-24, -18, -12, -6, 0], values: (_, ticks) => ticks.map((tick) => clock(Math.abs(tick))) };

// Returns a function that takes a query.
export function occupancyByHour(container, onZoom) {
  let picture = { columns: [], rows: [], about: "" };
  let turn = 0;
  const readout = element("output");
  const report = (point) => {
    const row = point && picture.rows.find(({ hour }) => hour === Math.floor(-point.y));
    const column = row ? columnAt(picture.columns, point.x) : -1;
    readout.textContent = Number.isFinite(row?.levels[column])
      ? `${row.levels[column]} % at ${nameColumn(picture.columns[column])} · ${clock(row.hour)} to ${clock(row.hour + 1)} UTC · ${counted(row.results, "result")}`
      : picture.about;
  };
  const draw = (plot) => paint(plot, picture.columns, picture.rows, RANGE);
  const show = chart(container, { height: 250, yAxis: HOUR_AXIS, draw, onZoom, onPoint: report });
  container.append(element("div", { className: "plot-bar" }, readout, element("span", { className: "colour-key" }, ...colourKey(RANGE, "%"))));

  return async function update(query) {
    const mine = ++turn;
    const answer = await getJson(address("/history/hours", { ...query, columns: columnsFor(container) }));
    if (mine !== turn || answer.setup === null) return;
    const rows = answer.rows.map((row) => ({ ...row, levels: levelsOf(row), time: -row.hour - 1, until: -row.hour }));
    const about = answer.read ? `${counted(answer.results, "result")}, ${during(answer.read)}.` : "The history no longer has this period hour by hour.";
    picture = { rows, about, columns: columnsOf(answer.columns) };
    show(answer.band, [-24, 0]);
    report(null);
  };
}
