import { during, timeOf } from "../monitoring/words.js";
import { getJson, poll, request } from "../pages/api.js";
import { byId, element, notice } from "../pages/dom.js";
import { onSubmit } from "../pages/forms.js";
import { tagsIn } from "./tags.js";

const members = JSON.parse(byId("names").textContent);
const isLoopback = /^(localhost|127\.[\d.]+|\[::1\])$/.test(location.hostname);
let awaited = null;

function advice() {
  if (isLoopback) return [notice("", "This address works only on the manager's own host. For another sensor, put in the one by which it reaches the manager.")];
  if (location.protocol === "https:") return [];
  return [notice("warn", "The sensor refuses plain HTTP, which would show its credential to the network. Put a TLS proxy in front of the manager, or on a network that you trust, add --insecure.")];
}

onSubmit(byId("invitation"), async ({ elements }) => {
  const [name, hours] = [elements.name.value.trim(), elements.hours.value.trim() || undefined];
  const isMember = members.includes(name);
  if (isMember && !confirm(`${name} has joined already. Whichever sensor uses this code will take its place.`)) return;
  const { code, expires } = await (await request("/api/v1/invitations/", "POST", { name, hours, tags: tagsIn(elements.tags) })).json();
  byId("command").textContent = `bandwatch join ${location.origin} ${code}`;
  byId("expires").textContent = during([timeOf(expires), timeOf(expires)]);
  byId("advice").replaceChildren(...advice());
  byId("arrival").replaceChildren(isMember ? "" : element("p", { className: "muted" }, `Waiting for ${name} to join…`));
  [byId("joining").hidden, byId("copy").textContent, awaited] = [false, "Copy", isMember ? null : name];
  byId("joining").scrollIntoView({ block: "nearest" });
});

// A page that came over plain HTTP has no clipboard, and then the line is at least selected.
byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("command"));
  navigator.clipboard?.writeText(byId("command").textContent).then(() => (byId("copy").textContent = "Copied"), () => {});
};

poll(async () => {
  const name = awaited;
  if (!name) return false;
  const { results } = await getJson(`/api/v1/sensors/?search=${name}&ordering=-last_seen`);
  if (name !== awaited || !results.some((sensor) => sensor.name === name && sensor.membership === "joined")) return;
  members.push(name);
  awaited = null;
  byId("arrival").replaceChildren(notice("good", element("a", { href: `/sensors/${name}/` }, name), " has joined."));
});
