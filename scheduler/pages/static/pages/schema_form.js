// Form fields for an action's parameters, made from its JSON Schema.

import { Refusal } from "./api.js";
import { element } from "./dom.js";
import { withUnits } from "./plots.js";

// Shown first. What all action types share is otherwise folded away.
const LEADING = ["frequency", "frequency_start", "frequency_stop", "sample_rate", "gain"];
const FOLDED = /^(attenuation|reference|preamp_enable|nskip|rf_path|azimuth_|elevation_|filter|units|calibration_adjust|classification|data_sensitivity|transmitters|iir_|apd_|noise_diode_)/;
const EXAMPLES = { frequency_start: "such as 88 MHz", frequency_stop: "such as 108 MHz" };
// Not a comma between two digits, which may be a decimal one. The sensor refuses that.
const SEPARATOR = /(?<!\d),|,(?!\d)/;
const ACRONYMS = /\b(rf|fft|iir|apd|pfp)\b/gi;

// Every form that a value may take.
const forms = (schema) => (schema.anyOf ? schema.anyOf.flatMap(forms) : [schema]);

function title(name) {
  const words = name.replace(/_(ms|dBm?|Hz)$/, "").replace(/^nffts$/, "transforms").replace(/^nskip$/, "samples to skip");
  const text = words.replaceAll("_", " ").replace(ACRONYMS, (word) => word.toUpperCase());
  return text[0].toUpperCase() + text.slice(1);
}

function written(value, unit) {
  if (value == null) return "";
  if (Array.isArray(value)) return value.map((item) => written(item, unit)).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "object") return Object.keys(value).length ? JSON.stringify(value) : "";
  return unit === "Hz" && typeof value === "number" ? withUnits(value, unit) : String(value);
}

// Numbers stay text, since the sensor reads "433.92 MHz" and says what is wrong with the rest.
function parse(text, takesList) {
  if (/^[[{]/.test(text)) return JSON.parse(text);
  return takesList ? text.split(SEPARATOR).map((item) => item.trim()) : text;
}

function makeField(name, schema, radioDefault) {
  const kinds = forms(schema);
  const unit = kinds.find((kind) => kind["x-unit"])?.["x-unit"];
  const choices = kinds.find((kind) => kind.enum)?.enum ?? (kinds.some((kind) => kind.type === "boolean") && ["yes", "no"]);
  const placeholder = written(schema.default ?? radioDefault, unit) || (EXAMPLES[name] ?? "");
  const input = choices
    ? element("select", {}, element("option", { value: "" }, placeholder ? `${placeholder} (default)` : "Default"), ...choices.map((choice) => element("option", {}, choice)))
    : element("input", { placeholder, autocapitalize: "none" });
  input.name = `parameters.${name}`;
  const label = element("label", { className: "field" },
    element("span", {}, `${title(name)} `, element("em", {}, unit ?? "")), input, element("small", {}, schema.description ?? ""));
  label.dataset.field = input.name;
  const takes = (type) => kinds.some((kind) => kind.type === type);
  const isList = (text) => takes("array") && (SEPARATOR.test(text) || kinds.length === 1);
  return { name, label, input, read: (text) => parse(text, isList(text)), write: (value) => written(value, unit) };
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
export function buildParameterFields(container, action, radioDefaults) {
  const rank = (name) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  const { properties } = action.parameters;
  const fields = Object.keys(properties)
    .filter((name) => !properties[name].readOnly)
    .sort((a, b) => rank(a) - rank(b))
    .map((name) => makeField(name, properties[name], radioDefaults[name]));
  const grid = (folded) => element("div", { className: "fields" }, ...fields.filter(({ name }) => FOLDED.test(name) === folded).map(({ label }) => label));
  const [main, more] = [grid(false), grid(true)];
  container.replaceChildren(
    ...(main.children.length ? [element("h3", {}, "What to measure"), main] : []),
    ...(more.children.length ? [element("details", {}, element("summary", {}, "More parameters"), more)] : []),
  );
  return fields;
}
