// The view that this page wants: its form, and the requests that make it everybody's.

import { hertz } from "../monitoring/words.js";
import { request } from "../pages/api.js";
import { clearErrors, showProblems } from "../pages/forms.js";

const IN_HERTZ = ["frequency", "span", "sample_rate"];
// For this long after a retune, a message with an older view is one that was already on its way.
const CROSSING_MS = 3000;
const within = (value, low, high) => Math.max(low, Math.min(value, high));

// A bare number that is too small to be hertz is taken for megahertz.
const asTyped = (name, text) => (IN_HERTZ.includes(name) && Number(text) > 0 && Number(text) < 10_000 ? `${text} MHz` : text || null);

export class Tuning {
  #agreed = {};
  // The changes that have yet to be sent, and the promise of all being answered.
  #waiting = null;
  #sending = null;
  #latest = { serial: 0, time: -Infinity };
  // The fields that somebody has begun to type in.
  #edited = new Set();

  constructor(form, limits, onChange) {
    Object.assign(this, { form, limits, onChange });
    this.#show({});
    form.onsubmit = (event) => event.preventDefault();
    form.oninput = ({ target }) => {
      if (target.dataset.slides) this.change({ [target.dataset.slides]: within(Math.round(target.value), +target.min, +target.max) });
      else this.#edited.add(target.name);
    };
    form.onchange = ({ target: { name, type, checked, value } }) => {
      if (name) this.change({ [name]: type === "checkbox" ? checked : asTyped(name, value.trim()) }, true);
    };
  }

  get band() {
    return [-0.5, 0.5].map((side) => this.view.frequency + side * this.view.span);
  }

  // From the sensor, where another viewer may have changed it.
  hear({ serial, view }) {
    const isOld = serial < this.#latest.serial && performance.now() - this.#latest.time < CROSSING_MS;
    if (this.#sending || isOld) return;
    this.#agreed = view;
    this.#show(view);
  }

  // Bring what is at one share of the width to another, as far as the radio's range allows.
  move(from, to, factor) {
    const { low, high, narrowest, defaults } = this.limits;
    const span = within(this.view.span * factor, narrowest, Math.max(high - low, defaults.span));
    // A round number, that differs by less than a pixel.
    const grain = 10 ** Math.floor(Math.log10(span / 1000));
    const rounded = (value) => Math.round(value / grain) * grain;
    const centre = this.band[0] + from * this.view.span + (0.5 - to) * span;
    const half = Math.min(rounded(span), high - low) / 2;
    this.change({ frequency: within(rounded(centre), low + half, high - half), span: rounded(span) });
  }

  // What was typed is text, and is shown only once the sensor has read it.
  change(changes, isTyped = false) {
    // A radio goes by one of these two.
    const rival = ("gain" in changes && { reference_level: null }) || ("reference_level" in changes && { gain: null });
    if (!isTyped) this.#show({ ...this.asked, ...rival, ...changes });
    this.#waiting = { ...this.#waiting, ...rival, ...changes };
    this.#sending ??= this.#send();
  }

  // The view, with what has only just been typed.
  async settled() {
    await this.#sending;
    return this.asked;
  }

  // One request at a time, each with all the changes that were made meanwhile.
  async #send() {
    while (this.#waiting) {
      const changes = this.#waiting;
      this.#waiting = null;
      try {
        const agreed = await (await request("/live/view", "PUT", { ...this.#agreed, ...changes })).json();
        [this.#agreed, this.#latest] = [agreed.view, { serial: agreed.serial, time: performance.now() }];
        for (const name of Object.keys(changes)) this.#edited.delete(name);
        clearErrors(this.form);
      } catch (error) {
        clearErrors(this.form);
        showProblems(this.form, error);
      }
    }
    this.#sending = null;
    this.#show(this.#agreed);
  }

  #show(asked) {
    const { gain, reference_level: reference, ...defaults } = this.limits.defaults;
    const usual = asked.gain == null && asked.reference_level == null ? { gain, reference_level: reference } : {};
    this.view = { ...defaults, ...asked, ...usual };
    this.asked = { ...asked, frequency: this.view.frequency, span: this.view.span };
    for (const input of this.form.querySelectorAll("input")) {
      const name = input.name || input.dataset.slides;
      const value = this.view[name];
      if (input.type === "checkbox") input.checked = Boolean(value);
      else if (this.#edited.has(input.name) && input === document.activeElement) continue;
      else {
        const text = typeof value !== "number" ? "" : IN_HERTZ.includes(name) ? hertz(value, 1) : String(value);
        // Or a selection in it would be lost.
        if (input.value !== text) input.value = text;
        this.#edited.delete(input.name);
      }
    }
    this.onChange();
  }
}
