import { waterfall } from "../monitoring/waterfall.js";
import { keepLive } from "./api.js";
import { byId } from "./dom.js";
import "./running.js";

let shown;

keepLive(() => {
  const { entry } = byId("spectrum-head").dataset;
  if (entry && entry !== shown) waterfall(byId("spectrum"), { entry }, { height: 250 }).show({ entry });
  shown = entry;
});
