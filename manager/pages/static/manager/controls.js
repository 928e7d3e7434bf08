// The buttons of a campaign.

import { patch, urlOf } from "../monitoring/lists.js";
import { refresh, request } from "../pages/api.js";
import { byId, notice } from "../pages/dom.js";
import { onAction } from "../pages/forms.js";

export function enableControls() {
  onAction({
    pause: (button) => patch(button, { is_active: false }),
    resume: (button) => patch(button, { is_active: true }),
    async stop(button) {
      await request(`${urlOf(button)}running/`, "DELETE");
      byId("messages").append(notice("good", "Each sensor will stop its running task as soon as it hears. Later tasks run as planned."));
    },
    async end(button) {
      const { name } = button.closest("[data-name]").dataset;
      if (confirm(`End ${name}? It stops on every sensor, and cannot be resumed. What it has measured is still delivered, and kept.`)) await request(urlOf(button), "DELETE").then(refresh);
    },
  });
}
