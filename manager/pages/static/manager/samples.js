// Asking a sensor for IQ samples, and drawing them once they have come.

import { keepLive, refresh, request } from "../pages/api.js";
import { onAction } from "../pages/forms.js";

const areAway = () => document.querySelector("[data-away]");

onAction({
  ask: ({ dataset: { url, question } }) => (!question || confirm(question)) && request(url, "POST").then(refresh),
});
if (areAway()) keepLive(() => areAway() || location.reload());
