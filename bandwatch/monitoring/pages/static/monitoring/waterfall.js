// An entry's history as a waterfall beneath a trace. It fetches detail on every zoom, and while
// its period reaches up to now, the rows that are new.

import { getJson, poll, Refusal } from "../pages/api.js";
import { element, notice } from "../pages/dom.js";
import { COLOURS } from "../pages/plots.js";
import { chart, columnAt, columnsFor, columnsOf, nameColumn } from "./chart.js";
import { colourKey, colourRange, levelsOf, paint, pixels } from "./raster.js";
import { TIME_AXIS } from "./time_axis.js";
import { trace } from "./trace.js";
import { address, capital, counted, during, hertz, iso, lasting, warningNotice } from "./words.js";

const PIXELS_A_ROW = 1.5;
const [SHORTEST_S, LONGEST_S] = [1, 20 * 365 * 86_400];
const HINT = "Drag to zoom. Click or tap a point to open its result.";
// Beside the rows that have any. The first that applies is drawn.
const MARKS = [["overloaded", "#ff8078", "overloaded"], ["doubtful", "#f5c05a", "with other warnings"], ["missing", "#93a3b5", "missing"]];

export const bandQuery = ([low, high]) => ({ frequency_start: Math.max(Math.floor(low), 0), frequency_stop: Math.ceil(high) });
export const periodQuery = ([start, stop]) => ({ last: null, start: iso(start), stop: iso(stop) });

// Scaled about its middle, shifted by a share of its length, and pushed back within the limits.
function moved([from, to], factor, shift, [least, most]) {
  const length = Math.min((to - from) * factor, most - least);
  const start = Math.max(least, Math.min((from + to - length) / 2 + shift * length, most - length));
  return [start, start + length];
}

function buttons(title, names, move) {
  const changes = [[1, -0.5], [2.5, 0], [0.4, 0], [1, 0.5]];
  const made = Object.entries(names).map(([name, text], index) =>
    element("button", { type: "button", title: name, ariaLabel: name, onclick: () => move(...changes[index]) }, text));
  return element("span", { className: "steps" }, title, ...made);
}

export function drawMarks(plot, rows) {
  const { ctx, bbox } = plot;
  for (const [kind, colour] of MARKS.toReversed()) {
    ctx.fillStyle = colour;
    for (const [index, row] of rows.entries()) {
      if (!row[kind]) continue;
      const until = kind === "missing" ? (rows[index + 1]?.time ?? row.until) : row.until;
      const [top, bottom] = pixels(plot, "y", [row.time, until], 2);
      ctx.fillRect(bbox.left + bbox.width + 3 * devicePixelRatio, bbox.top + top, 5 * devicePixelRatio, bottom - top);
    }
  }
}

// A picture with the rows of a later answer.
export function extended(picture, answer) {
  const fresh = answer.rows.map((row) => ({ ...row, levels: levelsOf(row) }));
  const kept = answer.is_whole ? [] : picture.rows.filter((row) => row.until > answer.period[0] && !(row.time >= fresh[0]?.time));
  return { ...answer, rows: [...kept, ...fresh], columns: answer.is_whole ? columnsOf(answer.columns) : picture.columns };
}

export function latestAndPeak({ rows, columns, units }) {
  const orNull = (level) => (Number.isFinite(level) ? level : null);
  const peaks = columns.map((_, column) => rows.reduce((peak, { levels }) => (levels[column] > peak ? levels[column] : peak), -Infinity));
  const lines = [
    { name: "Highest", colour: COLOURS[1], values: peaks.map(orNull) },
    { name: "Latest", colour: COLOURS[0], values: Array.from(rows.at(-1)?.levels ?? [], orNull), filledTo: -Infinity },
  ];
  return { columns, units, lines };
}

function captionOf(picture, statistic = "maximum") {
  const { rows, results, left_out: leftOut, units, reference } = picture;
  const marks = MARKS.flatMap(([kind, colour, words]) => {
    const count = rows.reduce((sum, row) => sum + row[kind], 0);
    const swatch = element("i");
    swatch.style.background = colour;
    return count ? [" ", element("span", { className: "mark" }, swatch, `${count.toLocaleString("en")} ${words}`)] : [];
  });
  const resolution = hertz(picture.resolution_bandwidth, picture.resolution_bandwidth / 100);
  return [
    `${counted(results, "result")}${leftOut ? `, and ${leftOut} left out` : ""}, ${during(picture.period)}. `,
    `${capital(statistic)} of each ${lasting(picture.time_step)}, at ${resolution} resolution${reference ? `, at the ${reference}` : ""}. `,
    units.startsWith("dBFS") ? element("span", { className: "badge warn" }, "uncalibrated") : "",
    ...marks,
    picture.caveats.length ? `Warnings: ${picture.caveats.join(", ").replaceAll("_", " ")}.` : "",
  ];
}

// `home` is the query that Reset returns to. With `onPicture`, which hears of every answer, the
// page draws the trace. `onChange` hears of every query that the reader makes here.
export function waterfall(container, home, { height = 280, traceHeight = 150, onChange, onPicture } = {}) {
  let query = home;
  let picture = null;
  let pinned = null;
  let [turn, askedAt, isCurrent] = [0, -Infinity, false];

  const [body, messages, warnings] = [element("div", { className: "waterfall", hidden: true }), element("div"), element("div", { className: "warnings" })];
  container.replaceChildren(messages, body);
  const zoom = (band, period) => change({ ...(band && bandQuery(band)), ...(period && periodQuery([period[0], Math.max(period[1], period[0] + SHORTEST_S)])) }, band, period);
  const showTrace = trace(body, { height: traceHeight, showsBand: false, onZoom: zoom });
  const showRows = chart(body, { height, yAxis: TIME_AXIS, zoomsY: true, draw: drawRows, onZoom: zoom, onPoint: report, onTap: pin });
  const readout = element("output", {}, HINT);
  const [key, caption, blank] = [element("span", { className: "colour-key" }), element("p", { className: "caption" }), element("p", { className: "blank" }, "Nothing was measured in this period.")];
  body.lastChild.append(blank);
  body.append(
    element("div", { className: "plot-bar" }, readout, key),
    element("div", { className: "plot-bar" },
      buttons("Frequency", { "Lower frequencies": "‹", "Wider band": "−", "Narrower band": "+", "Higher frequencies": "›" },
        (...how) => zoom(moved(picture.band, ...how, picture.span))),
      buttons("Time", { Earlier: "↓", "Longer period": "−", "Shorter period": "+", Later: "↑" }, (...how) => {
        const end = Math.max(picture.now, picture.period[1]);
        zoom(null, moved(picture.period, ...how, [end - LONGEST_S, end]));
      }),
      element("button", { type: "button", onclick: () => change({ last: null, start: null, stop: null, frequency_start: null, frequency_stop: null, ...home }) }, "Reset")),
    caption, warnings);

  function drawRows(plot) {
    if (!picture) return;
    paint(plot, picture.columns, picture.rows, picture.range);
    drawMarks(plot, picture.rows);
    if (!pinned) return;
    const { ctx } = plot;
    Object.assign(ctx, { strokeStyle: "#fff", lineWidth: 1.5 * devicePixelRatio });
    ctx.beginPath();
    ctx.arc(plot.valToPos(pinned.x, "x", true), plot.valToPos(pinned.y, "y", true), 6 * devicePixelRatio, 0, 2 * Math.PI);
    ctx.stroke();
  }

  // A row may be thinner than a finger, so the nearest within a few pixels counts.
  function cellAt({ x, y }) {
    const away = ({ time, until }) => Math.max(time - y, y - until);
    const row = picture.rows.reduce((best, each) => (away(each) < away(best) ? each : best), picture.rows[0]);
    const column = columnAt(picture.columns, x);
    const isNear = row && away(row) < (3 * (picture.period[1] - picture.period[0])) / height;
    return isNear && Number.isFinite(row.levels[column]) ? { row, edges: picture.columns[column], level: row.levels[column] } : null;
  }

  function report(point) {
    const at = pinned ?? point;
    const cell = at && cellAt(at);
    if (!cell) return readout.replaceChildren(at ? `${during([at.y, at.y])} · not measured` : HINT);
    const { row, edges, level } = cell;
    const flaws = MARKS.filter(([kind]) => row[kind]).map(([kind, , words]) => `, ${row[kind]} ${words}`).join("");
    const text = ` at ${nameColumn(edges)} · ${during([row.first, row.last])} · ${counted(row.results, "result")}${flaws} `;
    const href = address("/history/result", { ...query, statistic: null, setup: picture.setup, ...bandQuery(edges), ...periodQuery([row.first, row.last + 0.001]) });
    // Left alone if it is the same, so that it is not replaced under a finger.
    if (pinned && readout.querySelector("a")?.getAttribute("href") === href) return;
    const link = element("a", { className: "button" }, row.results > 1 ? "Open the strongest result" : "Open the result");
    link.setAttribute("href", href);
    readout.replaceChildren(element("b", {}, `${level.toFixed(1)} ${picture.units}`), text, pinned ? link : "");
  }

  function pin(point) {
    const isSame = pinned && cellAt(pinned)?.row === cellAt(point)?.row && cellAt(pinned)?.edges === cellAt(point)?.edges;
    pinned = cellAt(point) && !isSame ? point : null;
    report(point);
    draw();
  }

  function draw() {
    showRows(picture.band, picture.period);
    showTrace(picture.band, onPicture ? undefined : latestAndPeak(picture));
  }

  function take(answer) {
    picture = extended(picture, answer);
    picture.range = colourRange(picture.rows, answer.units);
    [body.hidden, blank.hidden] = [false, picture.rows.length > 0];
    key.replaceChildren(...colourKey(picture.range, picture.units));
    caption.replaceChildren(...captionOf(picture, query.statistic ?? undefined));
    warnings.replaceChildren(...picture.warnings.map(warningNotice));
    draw();
  }

  async function load() {
    const [mine, isNew] = [++turn, !isCurrent];
    const size = isNew ? { columns: columnsFor(container), rows: Math.round(height / PIXELS_A_ROW) } : picture.size;
    askedAt = performance.now();
    body.ariaBusy = String(isNew);
    try {
      const answer = await getJson(address("/history/waterfall", { ...query, ...size, cursor: isNew ? null : picture.cursor }));
      if (mine !== turn) return;
      isCurrent = answer.setup != null;
      messages.replaceChildren(isCurrent ? "" : element("p", { className: "empty" }, "No spectrum has been measured yet."));
      if (!isCurrent) return void (body.hidden = true);
      take({ ...answer, size });
      onPicture?.(picture, isNew);
    } catch (error) {
      if (!(error instanceof Refusal && error.status < 500)) throw error;
      if (mine !== turn) return;
      // Asking again would not help.
      askedAt = Infinity;
      messages.replaceChildren(notice("bad", error.explanation));
    } finally {
      if (mine === turn) body.ariaBusy = "false";
    }
  }

  // No more often than the picture can change, and never in place of an answer that is on its way.
  function isDue() {
    if (askedAt === Infinity || body.ariaBusy === "true") return false;
    if (!isCurrent) return true;
    const isLive = !query.stop || picture.period[1] > picture.now;
    return isLive && performance.now() - askedAt > Math.min(picture.time_step * 250, 30_000);
  }

  function show(next) {
    [query, pinned, isCurrent] = [next, null, false];
    report(null);
    // A link that is down is reported by the next round, which tries again.
    load().catch((error) => error instanceof TypeError || error instanceof Refusal || reportError(error));
  }

  // What is here already is stretched at once, until the detail has come.
  function change(changes, band, period) {
    Object.assign(picture, { band: band ?? picture.band, period: period ?? picture.period });
    show({ ...query, ...changes });
    draw();
    onChange?.(query);
  }

  poll(() => container.contains(body) && isDue() && load());
  return { show, zoom, showTrace: (content) => showTrace(picture.band, content) };
}
