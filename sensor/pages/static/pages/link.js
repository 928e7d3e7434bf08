import { typed } from "../monitoring/editor.js";
import { counted } from "../monitoring/words.js";
import { keepLive, refresh, request } from "./api.js";
import { byId, notice } from "./dom.js";
import { onAction, onSubmit } from "./forms.js";

const LINK = "/api/v1/manager/";
const form = byId("allowance");

form.elements.scope.onchange = ({ target }) => (byId("actions").hidden = !target.value);
onSubmit(form, async () => {
  await request(LINK, "PATCH", {
    megabytes_per_day: typed(form, "megabytes_per_day"),
    highest_priority: typed(form, "highest_priority") ?? 0,
    may_upload_iq: typed(form, "may_upload_iq") === "true",
    actions: typed(form, "scope") && new FormData(form).getAll("actions"),
  });
  await refresh();
  return [notice("good", "Saved.")];
});
onAction({
  async leave() {
    const backlog = Number(byId("about").dataset.backlog);
    const loss = backlog ? ` It will never get ${counted(backlog, "result")}.` : "";
    if (!confirm(`Leave the manager? Its entries stop, and their results stay here.${loss} To join again takes a new code.`)) return;
    await request(LINK, "DELETE");
    location.reload();
  },
});
keepLive(undefined, 5000);
