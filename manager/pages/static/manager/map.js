// Sensors on a map, over outlines that need no internet, and over tiles if there are any.

import { getJson } from "../pages/api.js";
import { byId, element } from "../pages/dom.js";

// The worst first. A pin for several sensors has the colour of the worst.
const HEALTHS = ["offline", "troubled", "healthy", "gone"];
const [APART_PX, MOST_LABELS, MOST_LISTED, MAX_ZOOM] = [30, 30, 12, 18];
// Beyond this the outlines, which are good to a few kilometres, would mislead.
const OUTLINES_UNTIL_ZOOM = 10;

// A ring that crosses the 180th meridian carries on beyond it, and one round the pole is closed there.
function unwrapped(ring, offset) {
  let last = ring[0][0];
  const points = ring.map(([longitude, latitude]) => {
    last = longitude + 360 * Math.round((last - longitude) / 360);
    return [latitude, last + offset];
  });
  const [start, end] = [points[0][1], points.at(-1)[1]];
  return Math.abs(end - start) > 180 ? [...points, [-90, end], [-90, start]] : points;
}

async function addOutlines(map, url) {
  const world = await getJson(url);
  const countries = topojson.feature(world, world.objects.countries).features;
  const polygons = countries.flatMap(({ geometry: { type, coordinates } }) => (type === "Polygon" ? [coordinates] : coordinates));
  const pane = map.createPane("outlines");
  pane.style.zIndex = 150;
  const style = { renderer: L.canvas({ pane: "outlines", padding: 0.5 }), interactive: false, color: "#41566b", weight: 1, fillColor: "#1a2633", fillOpacity: 1 };
  const drawn = new Set();
  // Each copy of the world is made only when it comes into view.
  const draw = () => {
    pane.style.opacity = map.getZoom() > OUTLINES_UNTIL_ZOOM ? 0 : 1;
    for (const edge of [map.getBounds().getWest(), map.getCenter().lng, map.getBounds().getEast()]) {
      const offset = 360 * Math.round(edge / 360);
      if (drawn.has(offset)) continue;
      drawn.add(offset);
      for (const rings of polygons) L.polygon(rings.map((ring) => unwrapped(ring, offset)), style).addTo(map);
    }
  };
  map.on("moveend", draw);
  draw();
}

// Something to see the map move by, where there is no coast.
function addGrid(map) {
  map.createPane("grid").style.zIndex = 160;
  const Grid = L.GridLayer.extend({ createTile: () => element("div", { className: "grid" }) });
  new Grid({ pane: "grid", tileSize: 128, minZoom: OUTLINES_UNTIL_ZOOM + 0.5 }).addTo(map);
}

function addTiles(map, template) {
  const Tiles = L.TileLayer.extend({ getTileUrl: (tile) => template.replace(/\{([xyz])\}/g, (_, axis) => tile[axis]) });
  // Public servers refuse a request that does not say whose map it is for.
  new Tiles(template, { referrerPolicy: "strict-origin", attribution: `Tiles: ${new URL(template).host}` }).addTo(map);
}

function addFitButton(map, fit) {
  const control = L.control({ position: "topleft" });
  const link = element("a", { href: "#", className: "fit", role: "button", title: "Show all", ariaLabel: "Show all" }, element("i"));
  L.DomEvent.disableClickPropagation(link).on(link, "click", (event) => L.DomEvent.preventDefault(event) && fit());
  control.onAdd = () => element("div", { className: "leaflet-bar" }, link);
  control.addTo(map);
}

// The world is cut where the fleet has its widest gap, so that one round the date line stays together.
function placed(pins) {
  const longitudes = pins.map((pin) => pin[3]).sort((a, b) => a - b);
  const gaps = longitudes.map((longitude, index) => longitude - (longitudes[index - 1] ?? longitudes.at(-1) - 360));
  const widest = Math.max(...gaps);
  const west = widest > 180 ? longitudes[gaps.indexOf(widest)] : -180;
  return pins.map(([name, health, latitude, longitude]) => ({ name, health, at: L.latLng(latitude, longitude + 360 * (longitude < west)) }));
}

// Those that would cover each other at this zoom share a pin.
function grouped(map, sensors, zoom) {
  const groups = [];
  for (const sensor of sensors) {
    const point = map.project(sensor.at, zoom);
    const near = groups.find((group) => group.point.distanceTo(point) < APART_PX);
    if (near) near.members.push(sensor);
    else groups.push({ point, members: [sensor] });
  }
  return groups;
}

const boundsOf = (sensors) => L.latLngBounds(sensors.map(({ at }) => at));

function listOf(members) {
  const row = ({ name, health }) =>
    element("li", {}, element("a", { href: `/sensors/${name}/` }, name), element("span", { className: `badge ${health}` }, health));
  return element("ul", { className: members.length > MOST_LISTED ? "long" : "" }, ...members.map(row));
}

function pinFor(map, members, hasLabel) {
  const [{ name, health, at }, isOne] = [members[0], members.length === 1];
  const dot = element("i", {}, isOne ? "" : String(members.length));
  const html = element("div", { className: `pin ${health}${isOne ? "" : " several"}` }, dot, isOne && hasLabel && element("span", {}, name));
  const title = isOne ? `${name}: ${health}` : `${members.length} sensors`;
  const pin = L.marker(at, { icon: L.divIcon({ html, className: "", iconSize: [28, 28] }), title, zIndexOffset: -100 * HEALTHS.indexOf(health) });
  const open = () => {
    const canPart = map.getZoom() < MAX_ZOOM && grouped(map, members, MAX_ZOOM).length > 1;
    if (canPart) map.setView(boundsOf(members).getCenter(), Math.max(map.getBoundsZoom(boundsOf(members), false, [120, 120]), map.getZoom() + 1));
    else map.openPopup(listOf(members), at, { offset: [0, -4], minWidth: 170 });
  };
  return pin.on("click", open).on("keypress", ({ originalEvent: { key } }) => key === "Enter" && open());
}

// Draws `_map.html`. Returns a function to call after each refresh, with true to fit the map afresh.
export function sensorMap() {
  const container = byId("map");
  const { outlines, tiles } = container.dataset;
  const map = L.map(container, { minZoom: 1, maxZoom: MAX_ZOOM, zoomSnap: 1, maxBounds: [[-88, -540], [88, 540]] }).setView([25, 10], 1);
  const layer = L.layerGroup().addTo(map);
  let [sensors, known, isOurs] = [[], null, true];

  function fit() {
    map.closePopup();
    const isOnePlace = grouped(map, sensors, MAX_ZOOM).length === 1;
    if (sensors.length) map.fitBounds(boundsOf(sensors), { padding: [45, 45], maxZoom: isOnePlace ? 7 : 16, animate: false });
    isOurs = true;
  }

  function drawPins() {
    const groups = grouped(map, sensors, map.getZoom());
    const inView = groups.filter(({ members }) => map.getBounds().contains(members[0].at));
    // A label stands to the right of its pin, unless another pin does.
    const hasRoom = ({ point }) => !inView.some(({ point: { x, y } }) => x > point.x && x < point.x + 110 && Math.abs(y - point.y) < 18);
    layer.clearLayers();
    for (const group of groups) pinFor(map, group.members, inView.length <= MOST_LABELS && hasRoom(group)).addTo(layer);
  }

  map.attributionControl.setPrefix("Leaflet").addAttribution("Outlines: Natural Earth");
  L.control.scale({ imperial: false }).addTo(map);
  addFitButton(map, fit);
  addGrid(map);
  if (tiles) addTiles(map, tiles);
  addOutlines(map, outlines).catch(() => map.attributionControl.addAttribution("the outlines did not load"));
  map.on("zoomend", drawPins);
  // Once the reader has moved it, a sensor that joins no longer does.
  map.on("movestart", () => (isOurs = false));
  new ResizeObserver(() => {
    const wasOurs = isOurs;
    map.invalidateSize();
    if (wasOurs) fit();
  }).observe(container);

  return function show(refit = false) {
    const text = byId("pins").textContent;
    if (text === known && !refit) return;
    known = text;
    sensors = placed(JSON.parse(text)).sort((a, b) => HEALTHS.indexOf(a.health) - HEALTHS.indexOf(b.health));
    if (isOurs || refit) fit();
    drawPins();
  };
}
