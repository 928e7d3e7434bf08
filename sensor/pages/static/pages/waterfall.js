// An entry's latest spectrum above its waterfall, fetched a few new rows at a time.

import { getJson } from "./api.js";
import { element } from "./dom.js";
import { heatMap, linePlot, unpack } from "./plots.js";

// Room for this many rows at least, so that the first few do not fill the picture.
const MIN_DEPTH = 20;
const DAY_MS = 86_400_000;

export function nameTime(rows, index, long) {
  const time = new Date(rows[index].time).toISOString();
  if (long) return `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;
  const days = (new Date(rows[0].time) - new Date(rows.at(-1).time)) / DAY_MS;
  return days > 1 ? `${time.slice(5, 10)}\n${time.slice(11, 16)}` : time.slice(11, 19);
}

const inWords = (kind) => kind.replaceAll("_", " ");

function warningBadges(rows) {
  const kinds = rows.flatMap((row) => row.warnings);
  return [...new Set(kinds)].flatMap((kind) => {
    const text = `${inWords(kind)} in ${kinds.filter((each) => each === kind).length} of these`;
    return [" ", element("span", { className: `badge ${kind === "overload" ? "bad" : "warn"}` }, text)];
  });
}

export function waterfall(container, maxRows) {
  let view = null;

  function build(source, picture, page) {
    const { low, high, units } = picture;
    const count = unpack(picture.rows[0].values).length;
    const centres = Array.from({ length: count }, (_, index) => low + ((index + 0.5) * (high - low)) / count);
    const caption = element("p", { className: "caption" });
    container.replaceChildren();
    const series = { level: centres.map(() => null) };
    const line = linePlot(container, { x: centres, xTitle: "Frequency", xUnits: "Hz", series, units, height: 190, bare: true, range: [low, high] });
    line.over.style.pointerEvents = "none";
    const show = heatMap(container, {
      low, high, units, rowTitle: "Time (UTC)", height: 270,
      onZoom: ({ min, max }) => line.setScale("x", { min, max }),
      onRow: (index) => location.assign(`${page}${view.rows[index].task}/`),
    });
    container.append(caption);
    return { source, scale: scaleOf(picture), stride: picture.stride, page, centres, line, show, caption, rows: [] };
  }

  function draw() {
    const { rows, line, centres } = view;
    const { min, max } = line.scales.x;
    line.setData([centres, rows[0].values], false);
    line.setScale("x", { min, max });
    const name = (index, long) => nameTime(rows, index, long) + (long ? rows[index].warnings.map((kind) => `, ${inWords(kind)}`).join("") : "");
    view.show(rows.map((row) => row.values), name, Math.max(rows.length, MIN_DEPTH));
    view.caption.replaceChildren(
      element("a", { href: `${view.page}${rows[0].task}/` }, `Open result #${rows[0].task}`),
      ` of ${nameTime(rows, 0, true)}. Each point is the highest level in its stretch of the band. `,
      view.stride > 1 ? `The waterfall shows one task in ${view.stride}. ` : "",
      line.axes[1].label.startsWith("dBFS") ? element("span", { className: "badge warn" }, "uncalibrated") : "",
      ...warningBadges(rows),
    );
  }

  // `span` is how many of the latest tasks to cover.
  return async function update(url, page, span = maxRows) {
    const source = `${url}?rows=${maxRows}&span=${span}`;
    const adding = view?.source === source;
    if (adding && view.stride > 1) return;
    const picture = await getJson(adding ? `${source}&after=${view.rows[0].task}` : source);
    if (!picture.rows.length) return;
    if (!adding || view.scale !== scaleOf(picture)) view = build(source, picture, page);
    const fresh = picture.rows.filter((row) => !(row.task <= view.rows[0]?.task));
    view.rows = [...fresh.map((row) => ({ ...row, values: unpack(row.values) })), ...view.rows].slice(0, maxRows);
    draw();
  };
}

const scaleOf = ({ low, high, units, rows }) => `${low} ${high} ${units} ${rows[0].values.length}`;
