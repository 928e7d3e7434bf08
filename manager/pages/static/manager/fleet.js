import { address } from "../monitoring/words.js";
import { keepLive, refresh } from "../pages/api.js";
import { byId } from "../pages/dom.js";
import { sensorMap } from "./map.js";

const [REFRESH_MS, TYPING_MS] = [5000, 200];
const [showMap, form] = [sensorMap(), byId("filters")];
let timer;

// In place, so that the map stays and the reader can go on typing.
function filter() {
  const ordering = new URLSearchParams(location.search).get("ordering");
  history.replaceState(null, "", address("/", { ...Object.fromEntries(new FormData(form)), ordering }).replace(/\?$/, ""));
  refresh().then(() => showMap(true), () => (byId("offline").hidden = false));
}

form.onsubmit = (event) => event.preventDefault();
form.oninput = () => {
  clearTimeout(timer);
  timer = setTimeout(filter, TYPING_MS);
};
keepLive(() => showMap(), REFRESH_MS);
