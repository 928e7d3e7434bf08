import { keepLive } from "./api.js";
import { byId } from "./dom.js";
import { waterfall } from "./waterfall.js";

const update = waterfall(byId("spectrum"), 80);

keepLive(async () => {
  const { waterfall: url, page } = byId("spectrum-head").dataset;
  if (url) await update(url, page);
});
