import { byId } from "../pages/dom.js";
import { enableList } from "./lists.js";
import { waterfall } from "./waterfall.js";
import { address } from "./words.js";

const home = JSON.parse(byId("view").textContent);
const linkTo = (query) => (byId("in-history").href = address("/history/", query));

linkTo(home);
waterfall(byId("waterfall"), home, { onChange: linkTo }).show(home);
enableList();
