// The pause, resume and delete buttons of an entry.

import { getJson, refresh, request } from "./api.js";
import { byId, notice } from "./dom.js";

const entryUrl = (name) => `/api/v1/schedule/${name}/`;
const setActive = (name, active) => request(entryUrl(name), "PATCH", { is_active: active });

async function remove(name) {
  const results = `/api/v1/tasks/completed/${name}/`;
  const { count } = await getJson(`${results}?limit=1`);
  const along = count ? ` and its ${count === 1 ? "result" : `${count} results`}` : "";
  if (!confirm(`Delete ${name}${along}? This cannot be undone.`)) return false;
  await setActive(name, false);
  await request(results, "DELETE");
  await request(entryUrl(name), "DELETE");
  return true;
}

export function enableControls(afterDelete = refresh) {
  const verbs = {
    pause: (name) => setActive(name, false).then(refresh),
    resume: (name) => setActive(name, true).then(refresh),
    delete: async (name) => (await remove(name)) && afterDelete(),
  };
  document.addEventListener("click", async ({ target }) => {
    const verb = verbs[target.dataset?.do];
    if (!verb) return;
    byId("messages").replaceChildren();
    try {
      await verb(target.closest("[data-entry]").dataset.entry);
    } catch (error) {
      byId("messages").replaceChildren(notice("bad", error.message));
      byId("messages").scrollIntoView({ block: "nearest" });
    }
  });
}
