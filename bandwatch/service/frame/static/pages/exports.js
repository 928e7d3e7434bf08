// Links marked `data-export`. One that is refused says why in the page, and does not leave it.

import { Refusal, request } from "./api.js";
import { reporting } from "./forms.js";

// Only the answer's head is awaited. The browser then saves the file itself, however large it is.
async function follow({ href, textContent }) {
  try {
    await (await request(href, "GET", undefined, "*/*")).body.cancel();
  } catch (error) {
    throw new Error(`${textContent}: ${error instanceof Refusal ? error.explanation : "Bandwatch is not answering."}`);
  }
  location.assign(href);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-export][href]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  reporting(() => follow(link));
});
