import { element, notice } from "../pages/dom.js";

// Only its hash is kept, so this is the one time that it can be shown.
export const tokenNotice = (name, token) =>
  notice("good", `Copy the token of ${name} now. It is not shown again. `, element("code", { className: "secret" }, token));
