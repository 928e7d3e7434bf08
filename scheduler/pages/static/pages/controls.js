// The pause, resume and delete buttons of an entry.

import { getJson, refresh, request } from "./api.js";
import { onAction } from "./forms.js";

const entryUrl = (name) => `/api/v1/schedule/${name}/`;
const setActive = (name, active) => request(entryUrl(name), "PATCH", { is_active: active });

async function remove(name) {
  const results = `/api/v1/tasks/completed/${name}/`;
  const { count } = await getJson(`${results}?limit=1`);
  const along = count ? ` and its ${count === 1 ? "result" : `${count} results`}` : "";
  if (!confirm(`Delete ${name}${along}? Its history, emissions, watches and their alerts are deleted too. This cannot be undone.`)) return false;
  await setActive(name, false);
  await request(results, "DELETE");
  await request(entryUrl(name), "DELETE");
  return true;
}

export function enableControls(afterDelete = refresh) {
  const nameOf = (button) => button.closest("[data-entry]").dataset.entry;
  onAction({
    pause: (button) => setActive(nameOf(button), false).then(refresh),
    resume: (button) => setActive(nameOf(button), true).then(refresh),
    delete: async (button) => (await remove(nameOf(button))) && afterDelete(),
  });
}
