// Form fields for an action's parameters, made from its JSON Schema.

import { Refusal } from "./api.js";
import { element } from "./dom.js";
import { withUnits } from "./plots.js";

// Shown first. What all action types share is otherwise folded away.
const LEADING = ["frequency", "frequency_start", "frequency_stop", "sample_rate", "gain"];
const FOLDED = /^(attenuation|reference|preamp_enable|nskip|rf_path|azimuth_|elevation_|filter|units|calibration_adjust|classification|data_sensitivity|transmitters|iir_|apd_|noise_diode_|use_receiver_cal|hop_share|overlap)/;
const EXAMPLES = { frequency_start: "such as 88 MHz", frequency_stop: "such as 108 MHz" };
// Not a comma between two digits, which may be a decimal one. The sensor refuses that.
const SEPARATOR = /(?<!\d),|,(?!\d)/;
// One of a radio's gain stages and its setting, such as "LNA=20".
const STAGE = /^([A-Za-z]\w*)\s*=\s*(.+)$/;

// Every form that a value may take.
const forms = (schema) => (schema.anyOf ? schema.anyOf.flatMap(forms) : [schema]);

// An action that an operator has named keeps that name.
export const actionTitle = ({ name, type, title }) => (typeof title !== "string" ? name : name === type ? title : `${name}: ${title}`);

function written(value, unit) {
  if (value == null) return "";
  if (Array.isArray(value)) return value.map((item) => written(item, unit)).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "object") return Object.keys(value).length ? JSON.stringify(value) : "";
  return unit === "Hz" && typeof value === "number" ? withUnits(value, unit) : String(value);
}

// What this radio allows.
function limits(schema, unit) {
  const end = (value) => (unit === "Hz" ? withUnits(value, unit) : `${value}${unit ? ` ${unit}` : ""}`);
  const range = ([low, high]) => (low === high ? end(low) : `${unit === "Hz" ? end(low) : low} to ${end(high)}`);
  const ranges = schema["x-ranges"]?.map(range).join(", ");
  const stages = Object.entries(schema["x-stages"] ?? {}).map(([name, ends]) => `${name}=${range(ends)}`).join(", ");
  return [ranges && `${ranges}.`, stages && `${ranges ? "Or by" : "By"} stage: ${stages}.`].filter(Boolean).join(" ");
}

// Numbers stay text, since the sensor reads "433.92 MHz" and says what is wrong with the rest.
function parse(text, takesList, takesStages) {
  if (/^[[{]/.test(text)) return JSON.parse(text);
  const items = text.split(SEPARATOR).map((item) => item.trim());
  if (takesStages && items.every((item) => STAGE.test(item))) return Object.fromEntries(items.map((item) => item.match(STAGE).slice(1)));
  return takesList ? items : text;
}

// A description names other parameters as the API does, and the form shows only their titles.
const withTitles = (text, properties) =>
  text?.replace(/\b[a-z]+(_\w+)+/g, (name) => (typeof properties[name]?.title === "string" ? `“${properties[name].title}”` : name));

function makeField(name, properties) {
  const schema = properties[name];
  const kinds = forms(schema);
  const unit = kinds.find((kind) => kind["x-unit"])?.["x-unit"];
  const choices = kinds.find((kind) => kind.enum)?.enum ?? (kinds.some((kind) => kind.type === "boolean") && ["yes", "no"]);
  const titleOf = (choice) => schema["x-choices"]?.[choice] ?? choice;
  const hasStages = "x-stages" in schema;
  const write = (value) => (hasStages && value?.constructor === Object ? Object.entries(value).map((pair) => pair.join("=")).join(", ") : written(value, unit));
  const placeholder = write(schema.default ?? schema["x-radio-default"]) || (EXAMPLES[name] ?? "");
  const input = choices
    ? element("select", {}, element("option", { value: "" }, placeholder ? `${titleOf(placeholder)} (default)` : "Default"), ...choices.map((value) => element("option", { value }, titleOf(value))))
    : element("input", { placeholder, autocapitalize: "none" });
  input.name = `parameters.${name}`;
  const help = [withTitles(schema.description, properties), limits(schema, unit)].filter(Boolean).join(" ");
  const label = element("label", { className: "field" },
    element("span", {}, `${schema.title ?? name} `, element("em", {}, unit ?? "")), input, element("small", {}, help));
  label.dataset.field = input.name;
  const takes = (type) => kinds.some((kind) => kind.type === type);
  const isList = (text) => takes("array") && (SEPARATOR.test(text) || kinds.length === 1);
  return { name, label, input, read: (text) => parse(text, isList(text), hasStages), write };
}

// What has been typed into those fields.
export function readParameters(fields) {
  const filled = fields.filter(({ input }) => input.value.trim());
  return Object.fromEntries(filled.map(({ name, input, read }) => {
    try {
      return [name, read(input.value.trim())];
    } catch {
      throw new Refusal(400, { parameters: [`${name}: this is not valid JSON`] });
    }
  }));
}

// Fill `container`, and return the fields: each has its `input`, can `read` that input's text, and `write` a value as such.
export function buildParameterFields(container, action) {
  const rank = (name) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  const { properties } = action.parameters;
  const fields = Object.keys(properties)
    .filter((name) => !properties[name].readOnly && !properties[name]["x-unavailable"])
    .sort((a, b) => rank(a) - rank(b))
    .map((name) => makeField(name, properties));
  const grid = (folded) => element("div", { className: "fields" }, ...fields.filter(({ name }) => FOLDED.test(name) === folded).map(({ label }) => label));
  const [main, more] = [grid(false), grid(true)];
  container.replaceChildren(
    ...(main.children.length ? [element("h3", {}, "What to measure"), main] : []),
    ...(more.children.length ? [element("details", {}, element("summary", {}, "More parameters"), more)] : []),
  );
  return fields;
}
