import { refresh, Refusal, request } from "../pages/api.js";
import { byId, notice } from "../pages/dom.js";
import { changesFrom, onAction, onSubmit } from "../pages/forms.js";
import { tokenNotice } from "./token.js";

const { url } = byId("person").dataset;
const name = () => byId("person").dataset.name;

onAction({
  async issue() {
    const { token } = await (await request(`${url}tokens/`, "POST")).json();
    byId("messages").append(tokenNotice(name(), token));
    // The token must stay in sight, even if the list cannot be fetched.
    await refresh().catch(() => (byId("offline").hidden = false));
  },
  async revoke({ dataset: { token } }) {
    if (confirm(`Revoke the token ${token}? Whatever uses it is locked out at once.`)) await request(`${url}tokens/${token}/`, "DELETE").then(refresh);
  },
  async delete() {
    if (!confirm(`Delete ${name()} and their tokens? What they scheduled stays, for admins to look after.`)) return;
    await request(url, "DELETE");
    location.assign("/users/");
  },
});

onSubmit(byId("password"), async (form) => {
  const { password, again } = Object.fromEntries(new FormData(form));
  // The API takes a blank one for no change.
  if (!password.trim()) throw new Refusal(400, { password: ["Type the new password."] });
  if (password !== again) throw new Refusal(400, { again: ["The two passwords differ."] });
  await request(url, "PATCH", { password });
  form.reset();
  return [notice("good", "The password has been changed.")];
});

const readDetails = ({ elements }) =>
  Object.fromEntries([...elements].filter((input) => input.name).map((input) => [input.name, input.type === "checkbox" ? input.checked : input.value]));
let saved = readDetails(byId("details"));

onSubmit(byId("details"), async (form) => {
  const wanted = readDetails(form);
  await request(url, "PATCH", changesFrom(saved, wanted));
  saved = wanted;
  await refresh();
  return [notice("good", "Saved.")];
});
