// A vertical axis of UTC, with ticks on round times.

import { DAY, iso } from "./words.js";

const STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200,
  ...[1, 2, 4, 7, 14, 28, 56, 112, 364].map((days) => days * DAY)];
const PIXELS_APART = 36;
const DATE = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

function stepOf(plot) {
  const least = ((plot.scales.y.max - plot.scales.y.min) * PIXELS_APART) / plot.height;
  return STEPS.find((step) => step >= least) ?? least;
}

function name(time, step) {
  if (step >= 56 * DAY) return iso(time).slice(0, 7);
  if (step >= DAY || time % DAY === 0) return DATE.format(time * 1000);
  return step >= 1 ? iso(time).slice(11, step >= 60 ? 16 : 19) : new Date(Math.round(time * 1000)).toISOString().slice(14, 21);
}

export const TIME_AXIS = {
  grid: { show: false },
  splits(plot, axis, min, max) {
    const step = stepOf(plot);
    const first = Math.ceil(min / step);
    return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, index) => (first + index) * step);
  },
  values: (plot, ticks) => ticks.map((tick) => name(tick, stepOf(plot))),
};
