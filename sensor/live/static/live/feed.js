// The sensor's messages, as scheduler/radio/live/packing.py packs them. One request is in flight,
// and the sensor fits its reply to the link, so a slow link gets fewer frames and no backlog.

import { Refusal } from "../pages/api.js";

const UNHEARD = -32768;
const RETRY_MS = 1000;
// A reply takes half a second, so by now its link has died.
const PATIENCE_MS = 8000;

async function unpack(deflated) {
  const inflating = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflating).arrayBuffer());
  const start = bytes.indexOf(10) + 1;
  const message = JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)));
  const count = (bytes.length - start) / 2;
  const [levels, tenths] = [new Float32Array(count), new Int16Array(1)];
  for (let index = 0; index < count; index++) {
    tenths[0] += bytes[start + index] + 256 * bytes[start + count + index] - 128;
    levels[index] = tenths[0] === UNHEARD ? NaN : tenths[0] / 10;
  }
  if (message.frame) Object.assign(message.frame, { mean: levels.subarray(0, count / 2), maximum: levels.subarray(count / 2) });
  return message;
}

async function* messagesOf(url) {
  const reply = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!reply.ok) throw new Refusal(reply.status, await reply.json().catch(() => ({ detail: "Bandwatch is not answering." })));
  const reader = reply.body.getReader();
  let held = new Uint8Array();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    held = Uint8Array.of(...held, ...read.value);
    for (let end; held.length > 2 && (end = 2 + held[0] + 256 * held[1]) <= held.length; held = held.subarray(end)) {
      yield await unpack(held.subarray(2, end));
    }
  }
}

const shown = () => new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

// For as long as the page is open. A hidden tab asks for nothing, and so gives the radio back.
export async function follow({ width, onMessage, onTrouble }) {
  let after = 0;
  for (;;) {
    if (document.hidden) await shown();
    const before = after;
    try {
      for await (const message of messagesOf(`/live/frames?after=${after}&width=${width()}`)) {
        after = message.stamp;
        onMessage(message);
      }
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof TypeError || error instanceof DOMException)) throw error;
      if (error.status === 401) return location.reload();
      onTrouble(error instanceof Refusal ? error.message : "Bandwatch is not answering.");
    }
    if (after === before) await pause();
  }
}
