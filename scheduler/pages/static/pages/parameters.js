// The parameters of an entry or a campaign, in the fields that a sensor's description of the action calls for.

import { Refusal } from "./api.js";
import { byId } from "./dom.js";
import { buildParameterFields, readParameters } from "./schema_form.js";

// Null if there is no description, or it makes no sense.
function fieldsFor(action) {
  try {
    return buildParameterFields(byId("parameters"), action);
  } catch {
    byId("parameters").replaceChildren();
    return null;
  }
}

function readOthers({ value }) {
  try {
    const others = JSON.parse(value.trim() || "{}");
    if (others.constructor === Object) return others;
  } catch {
    // Said below.
  }
  throw new Refusal(400, { other_parameters: ["This is not a JSON object."] });
}

// Any of the `values` that has no field goes into `others`. Returns a function that reads them all.
export function showParameters(action, values, others) {
  const [fields, left, untouched] = [fieldsFor(action), { ...values }, new Map()];
  for (const field of (fields ?? []).filter(({ name }) => Object.hasOwn(values, name))) {
    const { name, input, label, write } = field;
    input.value = write(values[name]);
    if (!input.value) continue;
    untouched.set(field, input.value);
    label.closest("details")?.setAttribute("open", "");
    delete left[name];
  }
  others.value = Object.keys(left).length ? JSON.stringify(left) : "";
  byId("others").hidden = Boolean(fields) && !others.value;

  return function read() {
    // A field may show a value rounded, so one that nobody has typed in keeps its own.
    const isKept = (field) => untouched.get(field) === field.input.value;
    const kept = [...untouched.keys()].filter(isKept).map(({ name }) => [name, values[name]]);
    return { ...readOthers(others), ...Object.fromEntries(kept), ...readParameters((fields ?? []).filter((field) => !isKept(field))) };
  };
}
