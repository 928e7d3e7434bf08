// Two periods' spectra over one another, their difference, and the emissions that only one has.

import { getJson, request } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import { COLOURS } from "../pages/plots.js";
import { columnsOf } from "./chart.js";
import { trace } from "./trace.js";
import { periodQuery } from "./waterfall.js";
import { address, counted, DAY, during, timeOf, warningNotice } from "./words.js";

const SHIFTS = { day: DAY, week: 7 * DAY, month: 30 * DAY };

// As [start, stop], or null if there is to be no comparison.
export function otherPeriod({ versus, versus_start: start, versus_stop: stop }, period) {
  if (!versus) return null;
  const given = [start, stop].map(timeOf);
  if (versus === "dates" && given.every(Number.isFinite)) return given;
  return period.map((time) => time - (SHIFTS[versus] ?? period[1] - period[0]));
}

async function changedEmissions({ entry, sensor, start, stop, frequency_start, frequency_stop }, other) {
  const { start: versus_start, stop: versus_stop } = periodQuery(other);
  const url = address("/history/changes", { entry, sensor, start, stop, frequency_start, frequency_stop, versus_start, versus_stop });
  const reply = await request(url, "GET", undefined, "text/html");
  return new DOMParser().parseFromString(await reply.text(), "text/html").body.children;
}

// Returns a function that takes this period's query and spectrum, the other period, and a statistic.
export function comparison(onZoom) {
  const plots = byId("comparison-plots");
  const showBoth = trace(plots, { height: 200, showsBand: false, onZoom });
  const showDifference = trace(plots, { height: 160, onZoom });
  let turn = 0;

  return async function update(query, ours, other, statistic) {
    const mine = ++turn;
    if (other[1] <= other[0]) return byId("comparison-notes").replaceChildren(notice("bad", "The other period must end after it begins."));
    const [theirs, emissions] = await Promise.all([
      getJson(address("/history/spectrum", { ...query, ...periodQuery(other) })), changedEmissions(query, other)]);
    if (mine !== turn) return;
    const about = theirs.results
      ? element("p", { className: "caption" }, `${counted(ours.results, "result")} in this period, and ${theirs.results.toLocaleString("en")} in the other, ${during(theirs.read)}.`)
      : notice("warn", `Nothing was measured with this setup in the other period, ${during(other)}.`);
    byId("comparison-notes").replaceChildren(about, ...theirs.warnings.map(warningNotice));
    // Against nothing, everything would be new.
    plots.hidden = !theirs.results;
    byId("changes").replaceChildren(...(theirs.results && ours.results ? emissions : []));
    const [now, then] = [ours, theirs].map(({ series }) => series[statistic]);
    const columns = columnsOf(ours.columns);
    showBoth(ours.band, { columns, units: ours.units, lines: [
      { name: "This period", colour: COLOURS[0], values: now, filledTo: -Infinity },
      { name: "The other", colour: COLOURS[3], values: then },
    ] });
    const values = now.map((level, index) => (level == null || then[index] == null ? null : level - then[index]));
    showDifference(ours.band, { columns, units: "dB", lines: [{ name: "This less the other", colour: COLOURS[6], values, filledTo: 0 }] });
  };
}
