import { keepLive } from "../pages/api.js";
import { byId } from "../pages/dom.js";
import { enableControls } from "./controls.js";
import { sideBySide } from "./side_by_side.js";

const { entry, sensors } = byId("heading").dataset;
const showPictures = sideBySide(entry, [...document.querySelectorAll(".panel")]);

enableControls();
// Other sensors need other panels.
keepLive(() => (byId("heading").dataset.sensors === sensors ? showPictures() : location.reload()), 3000);
