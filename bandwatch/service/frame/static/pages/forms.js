// Buttons and forms that change something, and what they say when that is refused.

import { Refusal } from "./api.js";
import { byId, element, notice } from "./dom.js";

const UNPLACED = ["detail", "non_field_errors", "parameters"];

// If the work fails, the top of the page says why.
export async function reporting(work) {
  byId("messages").replaceChildren();
  try {
    await work();
  } catch (error) {
    byId("messages").replaceChildren(notice("bad", error.message));
    byId("messages").scrollIntoView({ block: "nearest" });
  }
}

// A button names its verb in `data-do`, and the verb gets the button.
export function onAction(verbs) {
  document.addEventListener("click", ({ target }) => {
    const verb = verbs[target.dataset?.do];
    if (verb) reporting(() => verb(target));
  });
}

// Beside its field if the message names one, and else above the button.
function showError(form, key, message) {
  const labelOf = (field) => [...form.querySelectorAll("[data-field]")].find((label) => label.dataset.field === field);
  // A manager first says which sensor objects.
  const readings = [/^()(\w+)[^\s:]*: (.*)/s, /^([\w-]+): (\w+)[^\s:]*: (.*)/s].map((pattern) => message.match(pattern));
  const [, sensor, named, rest] = readings.find((reading) => labelOf(`parameters.${reading?.[2]}`)) ?? [];
  const parameter = labelOf(`parameters.${named}`);
  const label = parameter ?? labelOf(key);
  const input = label?.querySelector("input, select, textarea");
  if (!input || label.closest("[hidden]")) {
    // Its key may be all that says where it is wrong, as with the row of a file.
    const text = UNPLACED.includes(key) ? message : `${key[0].toUpperCase()}${key.slice(1).replaceAll("_", " ")}: ${message}`;
    return form.querySelector(".outcome").append(notice("bad", text));
  }
  const text = parameter ? (sensor ? `On ${sensor}: ${rest}` : rest[0].toUpperCase() + rest.slice(1)) : message;
  input.after(element("small", { className: "bad", role: "alert" }, text));
  input.ariaInvalid = "true";
  label.closest("details")?.setAttribute("open", "");
}

export function showProblems(form, error) {
  const problems = error instanceof Refusal ? error.body : { detail: "Bandwatch is not answering." };
  for (const [key, messages] of Object.entries(problems)) {
    // Those about a list's items come by each item's index.
    const isByIndex = messages?.constructor === Object && Object.keys(messages).every((index) => /^\d+$/.test(index));
    for (const message of new Set((isByIndex ? Object.values(messages) : [messages]).flat())) showError(form, key, typeof message === "string" ? message : JSON.stringify(message));
  }
  form.querySelector("[aria-invalid]")?.focus();
}

export function clearErrors(form) {
  form.querySelector(".outcome").replaceChildren();
  for (const message of form.querySelectorAll("small.bad")) message.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
}

// Half a date reads as empty, which would mean something else.
export function checkTimes(form, names) {
  const half = names.find((name) => form.elements[name].validity.badInput);
  if (half) throw new Refusal(400, { [half]: ["Give both a date and a time."] });
}

// Only what differs is sent, so that the rest stays exactly as it is.
export function changesFrom(before, after) {
  const written = (value) => JSON.stringify(value?.constructor === Object ? Object.entries(value).sort() : value);
  return Object.fromEntries(Object.entries(after).filter(([name, value]) => written(value) !== written(before[name])));
}

// `send` gets the form, if the page has it, and may return notices for beneath it.
export function onSubmit(form, send) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    clearErrors(form);
    try {
      form.querySelector(".outcome").append(...((await send(form)) ?? []));
      // On a phone, the notices have pushed it off the screen, and the last of them too.
      event.submitter?.scrollIntoView({ block: "nearest" });
    } catch (error) {
      showProblems(form, error);
    }
  });
}
