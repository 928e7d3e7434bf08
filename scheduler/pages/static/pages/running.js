// The button that stops the running task. It names the task, so that it never stops the next one.

import { refresh, request } from "./api.js";
import { onAction } from "./forms.js";

onAction({
  async stop({ dataset: { name, task } }) {
    if (!confirm(`Stop ${name} #${task}? What it has measured so far is lost. Later tasks run as planned.`)) return;
    await request(`/api/v1/tasks/running/?${new URLSearchParams({ name, task_id: task })}`, "DELETE");
    await refresh();
  },
});
