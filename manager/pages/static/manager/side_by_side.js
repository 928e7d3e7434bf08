// Several sensors' spectra and waterfalls, on the same axes and in the same colours.

import { chart, columnAt, columnsFor, nameColumn } from "../monitoring/chart.js";
import { colourKey, colourRange, paint } from "../monitoring/raster.js";
import { TIME_AXIS } from "../monitoring/time_axis.js";
import { levelRange, trace } from "../monitoring/trace.js";
import { bandQuery, drawMarks, extended, latestAndPeak, periodQuery } from "../monitoring/waterfall.js";
import { address, during } from "../monitoring/words.js";
import { getJson, Refusal } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import { reporting } from "../pages/forms.js";
import { COLOURS } from "../pages/plots.js";

const [ROWS, WATERFALL_PX, TRACE_PX, OVERLAY_PX] = [130, 200, 100, 210];

function panelIn(card, colour, onZoom) {
  const [container, readout] = [card.querySelector(".pictures"), element("p", { className: "readout" })];
  const panel = { name: card.dataset.sensor, colour, picture: null, cursor: null };
  let [shown, showTrace, showRows] = [];
  card.style.setProperty("--own", colour);

  function report(point) {
    const { rows, columns, units } = panel.picture;
    const column = point ? columnAt(columns, point.x) : -1;
    const row = point && rows.find(({ time, until }) => time <= point.y && point.y < until);
    if (!Number.isFinite(row?.levels[column])) return readout.replaceChildren(element("span", { className: "colour-key" }, ...colourKey(shown.colours, units)));
    readout.replaceChildren(element("b", {}, `${row.levels[column].toFixed(1)} ${units}`), ` at ${nameColumn(columns[column])}, ${during([row.first, row.first]).slice(11)}`);
  }

  function draw(plot) {
    if (!shown) return;
    paint(plot, panel.picture.columns, panel.picture.rows, shown.colours);
    drawMarks(plot, panel.picture.rows);
  }

  panel.hasSpectra = () => card.querySelector("[data-has-spectra]");
  panel.refuse = (text) => (showRows ? readout : container).replaceChildren(notice("bad small", text));
  panel.show = (axes) => {
    if (!showRows) {
      container.replaceChildren();
      showTrace = trace(container, { height: TRACE_PX, showsBand: false, onZoom });
      showRows = chart(container, { height: WATERFALL_PX, yAxis: TIME_AXIS, zoomsY: true, draw, onZoom, onPoint: report });
      container.append(readout);
    }
    shown = axes;
    const { lines: [highest, latest], ...content } = panel.traces;
    showTrace(axes.band, { ...content, range: axes.levels, lines: [{ ...highest, colour: "#65768a" }, { ...latest, colour }] });
    showRows(axes.band, axes.period);
    if (!container.matches(":hover")) report(null);
  };
  return panel;
}

// Levels share a scale only with those in the same units.
function axesFor(panels, units) {
  const pictures = panels.map(({ picture }) => picture);
  const alike = panels.filter(({ picture }) => picture.units === units);
  const end = Math.max(...pictures.map(({ period }) => period[1]));
  return {
    band: [Math.min(...pictures.map(({ band }) => band[0])), Math.max(...pictures.map(({ band }) => band[1]))],
    period: [end - Math.max(...pictures.map(({ period }) => period[1] - period[0])), end],
    levels: levelRange(alike.flatMap(({ traces }) => traces.lines), units),
    colours: colourRange(alike.flatMap(({ picture }) => picture.rows), units),
  };
}

// Those in the commonest units, and a caption that says what is not like the rest.
function overlayOf(panels) {
  const count = ({ picture }) => panels.filter((other) => other.picture.units === picture.units).length;
  const { units } = panels.reduce((best, each) => (count(each) > count(best) ? each : best)).picture;
  const drawn = panels.filter(({ picture }) => picture.units === units && picture.rows.length);
  const newest = Math.max(...drawn.map(({ picture }) => picture.rows.at(-1).last));
  const remarks = panels.map(({ name, picture }) => {
    const row = picture.rows.at(-1);
    if (picture.units !== units) return `${name} is left out, since its levels are in ${picture.units}.`;
    if (!row) return `${name} has nothing in this period.`;
    const isOld = newest - row.last > 2 * (row.until - row.time);
    return `${isOld ? `That of ${name} is from ${during([row.last, row.last])}.` : ""}${row.overloaded ? ` ${name} was overloaded.` : ""}`;
  });
  const references = new Set(drawn.map(({ picture }) => picture.reference || "unstated point"));
  if (references.size > 1) remarks.push(`Their levels are at different points: ${[...references].join(", ")}.`);
  const lines = drawn.map(({ name, colour, traces }) => ({ name, colour, columns: traces.columns, values: traces.lines[1].values }));
  return { units, lines, remarks: remarks.filter(Boolean) };
}

// Returns a function that fetches what is new, and draws it.
export function sideBySide(entry, cards) {
  const panels = cards.map((card, index) => panelIn(card, COLOURS[index % COLOURS.length], zoom));
  let [query, showOverlay] = [{}, null];

  function draw() {
    const ready = panels.filter(({ picture }) => picture);
    if (!ready.length) return;
    for (const panel of ready) panel.show(axesFor(ready, panel.picture.units));
    const { units, lines, remarks } = overlayOf(ready);
    const { band, levels } = axesFor(ready, units);
    byId("together").hidden = false;
    showOverlay ??= trace(byId("overlay"), { height: OVERLAY_PX, onZoom: zoom });
    showOverlay(band, { columns: lines[0]?.columns ?? [], units, lines, range: levels });
    byId("overlay-caption").textContent = [...remarks, "Drag across any picture to zoom all of them."].join(" ");
  }

  async function load(panel, asked) {
    panel.columns ??= columnsFor(byId("heading"));
    const { name: sensor, cursor, columns } = panel;
    try {
      const answer = await getJson(address("/history/waterfall", { ...asked, entry, sensor, cursor, columns, rows: ROWS }));
      if (asked !== query || answer.setup == null) return;
      panel.picture = extended(panel.picture, answer);
      Object.assign(panel, { cursor: answer.cursor, traces: latestAndPeak(panel.picture) });
    } catch (error) {
      if (!(error instanceof Refusal && error.status < 500)) throw error;
      panel.refuse(error.explanation);
    }
  }

  // One request after another, so that a page takes no more than one of the manager's threads.
  async function update() {
    const asked = query;
    for (const panel of panels) if (panel.hasSpectra() && asked === query) await load(panel, asked);
    if (asked === query) draw();
  }

  function ask(next) {
    query = next;
    for (const panel of panels) panel.cursor = null;
    byId("reset").hidden = !Object.keys(query).length;
    reporting(update);
  }

  function zoom(band, period) {
    ask({ ...query, ...(band && bandQuery(band)), ...(period && periodQuery([period[0], Math.max(period[1], period[0] + 1)])) });
  }

  byId("reset").onclick = () => ask({});
  return update;
}
