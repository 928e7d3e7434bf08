import { keepLive } from "./api.js";
import { enableControls } from "./controls.js";
import "./entry_form.js";
import "./running.js";

enableControls();
keepLive();
