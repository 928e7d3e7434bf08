import { getJson, keepLive } from "./api.js";
import { enableControls } from "./controls.js";
import { byId, element } from "./dom.js";
import { heatMap, unpack } from "./plots.js";
import { nameTime, waterfall } from "./waterfall.js";

const HOUR_MS = 3_600_000;
const MAX_HOURS = 24 * 31;
const OCCUPANCY_REFRESH_MS = 60_000;
const updateWaterfall = waterfall(byId("spectrum"), 200);
let occupancyDrawnAt = -Infinity;

async function drawWaterfall() {
  const { waterfall: url, page } = byId("about").dataset;
  byId("waterfall-card").hidden = !url;
  if (url) await updateWaterfall(url, page, byId("span").value);
}

async function drawOccupancy() {
  const url = byId("about").dataset.occupancy;
  byId("occupancy-card").hidden = !url;
  if (!url || performance.now() - occupancyDrawnAt < OCCUPANCY_REFRESH_MS) return;
  const { low, high, units, rows } = await getJson(url);
  if (!rows.length) return;
  occupancyDrawnAt = performance.now();
  // An hour with no results stays blank, so that time runs evenly.
  const measured = new Map(rows.map((row) => [Date.parse(row.time), unpack(row.values)]));
  const [latest, earliest] = [rows[0], rows.at(-1)].map((row) => Date.parse(row.time));
  const blank = measured.get(latest).map(() => null);
  const length = Math.min((latest - earliest) / HOUR_MS + 1, MAX_HOURS);
  const hours = Array.from({ length }, (_, index) => ({ time: latest - index * HOUR_MS }));
  byId("occupancy").replaceChildren();
  const height = Math.min(110 + 16 * length, 420);
  const show = heatMap(byId("occupancy"), { low, high, units, rowTitle: "Hour (UTC)", range: [0, 100], height });
  show(hours.map(({ time }) => measured.get(time) ?? blank), (index, long) => nameTime(hours, index, long));
  const doubtful = rows.reduce((sum, row) => sum + (row.doubtful ?? 0), 0);
  const badge = element("span", { className: "badge warn" }, `warnings in ${doubtful} of these results`);
  if (doubtful) byId("occupancy").append(element("p", { className: "caption" }, badge));
}

byId("span").addEventListener("change", drawWaterfall);
enableControls(() => location.assign("/schedule/"));
keepLive(() => Promise.all([drawWaterfall(), drawOccupancy()]));
