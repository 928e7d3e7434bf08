// What an entry will take of the radio's time and of the disk, in words.

import { lasting } from "../monitoring/words.js";

const SIZES = [[1e12, "TB"], [1e9, "GB"], [1e6, "MB"], [1e3, "kB"]];

export function size(bytes) {
  const [factor, unit] = SIZES.find(([least]) => bytes >= least) ?? SIZES.at(-1);
  return `${Number((bytes / factor).toPrecision(2))} ${unit}`;
}

export function describeEstimate({ expected_seconds: seconds, expected_bytes: bytes, bytes_per_day: daily }, repeats) {
  if (!seconds && !bytes) return "Its length and size are not known before it has run.";
  const task = `${repeats ? "Each task" : "It"} takes about ${lasting(seconds)} and stores ${bytes ? `about ${size(bytes)}` : "no recording"}.`;
  return repeats && daily ? `${task} A day of it stores about ${size(daily)}.` : task;
}
