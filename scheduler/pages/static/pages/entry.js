import { occupancyByHour } from "../monitoring/hours.js";
import { waterfall } from "../monitoring/waterfall.js";
import { address } from "../monitoring/words.js";
import { keepLive } from "./api.js";
import { enableControls } from "./controls.js";
import { byId } from "./dom.js";
import "./exports.js";
import "./running.js";

const OCCUPANCY_REFRESH_MS = 60_000;
const source = { ...byId("spectra").dataset };
let [showHours, band, hoursDrawnAt] = [null, {}, -Infinity];

// The occupancy follows the waterfall's band, but always covers the latest month.
function onChange(query) {
  byId("in-history").href = address("/history/", query);
  band = { frequency_start: query.frequency_start, frequency_stop: query.frequency_stop };
  hoursDrawnAt = -Infinity;
}

function begin() {
  byId("spectra").hidden = false;
  const view = waterfall(byId("spectrum"), source, { onChange });
  view.show(source);
  showHours = occupancyByHour(byId("occupancy"), view.zoom);
}

enableControls(() => location.assign("/schedule/"));
keepLive(async () => {
  if (!showHours && "hasSpectra" in byId("results").dataset) begin();
  if (!showHours || performance.now() - hoursDrawnAt < OCCUPANCY_REFRESH_MS) return;
  await showHours({ ...source, last: "all", ...band });
  hoursDrawnAt = performance.now();
});
