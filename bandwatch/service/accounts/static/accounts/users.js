import { refresh, request } from "../pages/api.js";
import { byId } from "../pages/dom.js";
import { onSubmit } from "../pages/forms.js";
import { tokenNotice } from "./token.js";

onSubmit(byId("new-user"), async (form) => {
  const made = await (await request("/api/v1/users/", "POST", Object.fromEntries(new FormData(form)))).json();
  form.reset();
  // First, so that a failing link cannot lose it.
  form.querySelector(".outcome").append(tokenNotice(made.username, made.auth_token));
  await refresh();
});
