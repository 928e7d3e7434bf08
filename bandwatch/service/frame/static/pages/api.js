// Requests to the API, and the parts of a page that keep themselves up to date.

import { byId } from "./dom.js";

const REFRESH_MS = 2000;

export class Refusal extends Error {
  constructor(status, body) {
    super(body.detail ?? Object.values(body).flat().join(" "));
    Object.assign(this, { status, body });
  }

  // With the fields' names, for where there is no field to stand beside.
  get explanation() {
    return this.body.detail ?? Object.entries(this.body).map(([field, causes]) => `${field}: ${[causes].flat().join(" ")}`).join(" ");
  }
}

// A body is sent as JSON, unless it is a Blob.
export async function request(url, method = "GET", body = undefined, accept = "application/json") {
  const isFile = body instanceof Blob;
  const headers = { Accept: accept, "Content-Type": isFile ? body.type : "application/json" };
  headers["X-CSRFToken"] = document.querySelector("[name=csrfmiddlewaretoken]").value;
  const reply = await fetch(url, { method, headers, body: isFile ? body : JSON.stringify(body) });
  if (reply.ok) return reply;
  const fallback = { detail: `Bandwatch answered with HTTP ${reply.status}.` };
  throw new Refusal(reply.status, await reply.json().catch(() => fallback));
}

export const getJson = async (url) => (await request(url)).json();

// Swap in each `data-live` region from a fresh copy of this page, unless somebody is typing in it.
export async function refresh() {
  const { href } = location;
  const reply = await fetch(href, { headers: { Accept: "text/html" }, cache: "no-store" });
  if (reply.redirected || reply.status === 404) return location.reload();
  if (!reply.ok) throw new Refusal(reply.status, {});
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  // A filter has changed meanwhile.
  if (href.split("#")[0] !== location.href.split("#")[0]) return;
  for (const region of document.querySelectorAll("[data-live]")) {
    const replacement = fresh.getElementById(region.id);
    if (replacement && !region.querySelector("input:focus")) update(region, replacement);
  }
}

// Only what differs is touched, so that a button is not replaced under a finger or the focus.
function update(node, fresh) {
  if (node.isEqualNode(fresh)) return;
  const alike = node.cloneNode().isEqualNode(fresh.cloneNode());
  if (!alike || node.childNodes.length !== fresh.childNodes.length) return node.replaceWith(fresh);
  const children = [...fresh.childNodes];
  [...node.childNodes].forEach((child, index) => update(child, children[index]));
}

// One round at a time and none in a hidden tab, for the sake of a poor link. Work that returns
// false had nothing to ask, and so says nothing about the link.
export function poll(work, everyMs = REFRESH_MS, first = () => false) {
  const round = async (step) => {
    try {
      if (!document.hidden && (await step()) !== false) byId("offline").hidden = true;
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof TypeError)) throw error;
      byId("offline").hidden = false;
    } finally {
      setTimeout(round, everyMs, work);
    }
  };
  round(first);
}

export const keepLive = (after = () => {}, everyMs = REFRESH_MS) => poll(() => refresh().then(after), everyMs, after);
