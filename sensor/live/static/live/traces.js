// What has been seen on one scale, and what a marker reads from it. Levels are in decibels.

const AVERAGED_PASSES = 20;
// A dip of no more columns than this is part of the signal around it.
const LONGEST_DIP = 2;

// NaN is what was not heard, and never wins.
export const higher = (one, other) => (other > one || Number.isNaN(one) ? other : one);

export class Traces {
  // Each column stands for `group` of the scale's points.
  constructor(scale, group, count) {
    const step = scale.step * group;
    Object.assign(this, { scale, group, step, first: scale.first + (step - scale.step) / 2 });
    this.frequencies = Float64Array.from({ length: count }, (_, index) => this.first + index * step);
    for (const name of ["mean", "maximum", "held", "average"]) this[name] = new Float32Array(count).fill(NaN);
    this.counts = new Uint8Array(count);
    // Whether the last frame, and any frame that is held, was overloaded.
    this.overloaded = { mean: false, held: false };
  }

  add({ mean, maximum, overload }) {
    this.mean = mean;
    this.overloaded = { mean: overload, held: overload || this.overloaded.held };
    maximum.forEach((level, index) => {
      if (Number.isNaN(level)) return;
      this.maximum[index] = level;
      this.held[index] = higher(this.held[index], level);
      // Of power, since an average of decibels reads noise too low.
      const count = (this.counts[index] = Math.min(this.counts[index] + 1, AVERAGED_PASSES));
      const before = count > 1 ? 10 ** (this.average[index] / 10) : 0;
      this.average[index] = 10 * Math.log10(before + (10 ** (mean[index] / 10) - before) / count);
    });
  }

  // Each begins again from what is on the screen.
  clear(...names) {
    if (names.includes("held")) {
      this.held.set(this.maximum);
      this.overloaded.held = this.overloaded.mean;
    }
    if (names.includes("average")) {
      this.average.set(this.mean);
      this.counts.fill(0);
    }
  }

  columnAt(frequency) {
    return Math.round((frequency - this.first) / this.step);
  }

  // The frequency of the strongest column between two others, or null if none was heard.
  peak(levels, low, high) {
    let best = -1;
    for (let at = Math.max(this.columnAt(low), 0); at <= Math.min(this.columnAt(high), levels.length - 1); at++) {
      if (levels[at] > (levels[best] ?? -Infinity)) best = at;
    }
    if (best < 0) return null;
    // The window's flat top gives a carrier several columns that are equally strong.
    const [left, right] = this.edges(levels, best, 1) ?? [];
    const middle = (left + right) / 2;
    return levels[this.columnAt(middle)] >= levels[best] - 0.15 ? middle : this.frequencies[best];
  }

  // Where the levels have fallen `depth` below this column's. Null if they do not on both sides.
  edges(levels, column, depth) {
    const limit = levels[column] - depth;
    const found = [-1, 1].map((way) => {
      let inside = column;
      for (let at = column + way; Number.isFinite(levels[at]); at += way) {
        if (levels[at] > limit) inside = at;
        else if (Math.abs(at - inside) > LONGEST_DIP) {
          const beyond = (levels[inside] - limit) / (levels[inside] - levels[inside + way]);
          return this.frequencies[inside] + way * beyond * this.step;
        }
      }
      return null;
    });
    return found.includes(null) ? null : found;
  }
}
