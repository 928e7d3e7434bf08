import { keepLive, refresh, request } from "../pages/api.js";
import { byId, notice } from "../pages/dom.js";
import { onAction, onSubmit } from "../pages/forms.js";
import { sensorMap } from "./map.js";
import { tagsIn } from "./tags.js";

const REFRESH_MS = 5000;
const { url, name } = byId("about").dataset;
const showMap = byId("map") && sensorMap();

onAction({
  revoke: () => confirm(`Revoke ${name}? It stops its campaigns and delivers nothing more until it is invited again. What it has delivered is kept.`) && request(url, "DELETE").then(refresh),
  async resend() {
    await request(`${url}resend/`, "POST");
    byId("messages").append(notice("good", `${name} will offer its rejected results again when it is next in touch.`));
  },
});
onSubmit(byId("tagging"), async ({ elements }) => {
  const { tags } = await (await request(url, "PATCH", { tags: tagsIn(elements.tags) })).json();
  elements.tags.value = tags.join(", ");
  await refresh();
  return [notice("good", "Saved.")];
});
keepLive(() => showMap?.(), REFRESH_MS);
