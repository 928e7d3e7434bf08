// Times, frequencies and warnings as people read them. Times are in seconds since 1970, in UTC.

import { element, notice } from "../pages/dom.js";

export const DAY = 86_400;
const LENGTHS = [[DAY, "d", /^days?$/], [3600, "h", /^(hour|hr)s?$/], [60, "min", /^min(ute)?s?$/], [1, "s", /^sec(ond)?s?$/], [0.001, "ms"]];
const PREFIXES = [[1e10, 1e9, "G"], [1e6, 1e6, "M"], [1e3, 1e3, "k"], [0, 1, ""]];
const GRAVITY = { overload: "bad", doubtful: "warn", other_setups: "warn" };
// The API's advice names its parameters, for which the History page has controls.
const CONTROLS = [[/leave_out=\w+/, "“Leave out” on History"], [/ask for setup [\d, ]+$/, "“Setup” on History switches to them"]];

export const iso = (time) => new Date(Math.round(time * 1000)).toISOString().replace(".000", "");
export const timeOf = (text) => Date.parse(/(Z|[+-]\d\d:\d\d)$/i.test(text) ? text : `${text}Z`) / 1000;
const moment = (time) => iso(time).slice(0, 19).replace("T", " ");
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function during([start, stop]) {
  const [from, to] = [moment(start), moment(stop)];
  if (from === to) return `${from} UTC`;
  return `${from} to ${from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to} UTC`;
}

export function lasting(seconds) {
  const [size, unit] = LENGTHS.find(([length]) => seconds >= length) ?? LENGTHS.at(-1);
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

// "5 min" or "30 days" in seconds. Anything else stays as it is, for the API to read or refuse.
export function inSeconds(text) {
  const [, count, word] = text?.toLowerCase().match(/^(\d+(?:\.\d+)?) *([a-z]+)$/) ?? [];
  const [size] = LENGTHS.find(([, unit, names]) => word === unit || names?.test(word)) ?? [];
  return size ? String(Number((count * size).toPrecision(12))) : text;
}

// To the power of ten at or below `precision`.
export function hertz(value, precision = 0.001) {
  const [, factor, prefix] = PREFIXES.find(([least]) => Math.abs(value) >= least);
  const unit = 10 ** Math.floor(Math.log10(precision));
  return `${Number(((Math.round(value / unit) * unit) / factor).toPrecision(14))} ${prefix}Hz`;
}

export function warningNotice(warning) {
  const [, kind, text] = warning.match(/^(\w+): (.*)/s);
  const heading = element("strong", {}, `${capital(kind.replaceAll("_", " "))}. `);
  const advised = CONTROLS.reduce((words, [parameter, control]) => words.replace(parameter, control), text);
  return notice(`small ${GRAVITY[kind] ?? ""}`, heading, `${capital(advised)}.`);
}

// A path with a query, less whatever has no value.
export function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return `${path}?${new URLSearchParams(given)}`.replaceAll("%3A", ":");
}
