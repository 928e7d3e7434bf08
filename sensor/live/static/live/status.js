// Whether the view has the radio, and if not, what has and for how long.

import { capital, lasting } from "../monitoring/words.js";
import { byId } from "../pages/dom.js";

// A task that is over sooner than this is named above the picture, and not across it.
const BRIEF_S = 1;
const whole = (seconds) => lasting(Math.max(Math.round(seconds), 1)).replace(" ", "\u00a0");

function ofTask({ entry, elapsed, expected }, since) {
  const [ran, left] = [elapsed + since, expected - elapsed - since];
  const outlook = left > 0 ? `for about ${left < BRIEF_S ? lasting(Math.max(left, 0.01)) : whole(left)} more` : `and has had it for ${whole(ran)}`;
  return {
    kind: "busy",
    word: `${entry} has the radio${expected ? ` for ${lasting(expected)}` : ""}`,
    story: Math.max(expected, ran) >= BRIEF_S && `The entry ${entry} has the radio${left > 0 ? " " : ", "}${outlook}.`,
    progress: left > 0 ? Math.max(ran, 0) / expected : null,
  };
}

// `since` is the age of the state, in seconds.
export function showStatus({ problem, task, scale }, since) {
  const { kind, word, story, progress } = problem ? { kind: "bad", word: "no picture", story: capital(problem) }
    : task ? ofTask(task, since)
    : { kind: "good", word: scale?.tuned === null ? "sweeping" : "running" };
  const [badge, interlude] = [byId("activity"), byId("interlude")];
  if (badge.textContent !== word) Object.assign(badge, { className: `badge ${kind}`, textContent: word });
  Object.assign(interlude, { hidden: !story, className: kind });
  interlude.firstChild.textContent = story || "";
  Object.assign(interlude.lastChild, { hidden: progress == null, value: progress ?? 0 });
  byId("screen").classList.toggle("stale", Boolean(story));
}
