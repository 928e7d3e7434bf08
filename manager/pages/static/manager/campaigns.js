import { keepLive } from "../pages/api.js";
import { enableControls } from "./controls.js";

enableControls();
keepLive(undefined, 3000);
