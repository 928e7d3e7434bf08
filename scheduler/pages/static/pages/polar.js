// A signal's level against azimuth, with north at the top.

const RADIUS = 150;
const RINGS = 4;
const COMPASS = { 0: "N", 90: "E", 180: "S", 270: "W" };

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function place(azimuth, radius) {
  const angle = (azimuth * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function label(text, [x, y], anchor = "middle") {
  return shape("text", { x, y, fill: "var(--muted)", "font-size": 10, "text-anchor": anchor, "dominant-baseline": "middle" }, text);
}

function spoke(azimuth, style) {
  const [x2, y2] = place(azimuth, RADIUS);
  return shape("line", { x1: 0, y1: 0, x2, y2, ...style });
}

// The points in the order in which to join them: round the circle, or along an arc from its gap.
function outline(azimuths, points) {
  const gaps = azimuths.map((azimuth, index) => (azimuths[index + 1] ?? azimuths[0] + 360) - azimuth);
  const [widest, second] = [...gaps].sort((a, b) => b - a);
  if (widest < 180 && widest <= 1.5 * second) return [...points, points[0]];
  const first = gaps.indexOf(widest) + 1;
  return [...points.slice(first), ...points.slice(0, first)];
}

// Takes a recording's `bandwatch:bearing`.
export function polarPlot({ azimuth, azimuths, levels, units }) {
  const top = Math.ceil(Math.max(...levels));
  const step = [1, 2, 5, 10, 20].find((each) => (RINGS - 0.5) * each >= top - Math.min(...levels)) ?? 30;
  const points = levels.map((level, index) => place(azimuths[index], RADIUS * Math.max(1 - (top - level) / (RINGS * step), 0)));
  const summary = azimuth == null ? "Level against azimuth" : `Level against azimuth, strongest at ${azimuth}°`;
  const plot = shape("svg", { viewBox: "-180 -180 360 360", width: "100%", height: 420, role: "img", "aria-label": summary });
  const grid = { stroke: "var(--line)", fill: "none" };
  for (let angle = 0; angle < 360; angle += 30) plot.append(spoke(angle, grid), label(COMPASS[angle] ?? `${angle}°`, place(angle, RADIUS + 16)));
  // The scale lies opposite the beam, where there is room.
  const away = 30 * Math.round((azimuths[levels.indexOf(Math.max(...levels))] + 180) / 30) + 15;
  for (let ring = 0; ring < RINGS; ring += 1) {
    const r = RADIUS * (1 - ring / RINGS);
    plot.append(shape("circle", { r, ...grid }), label(`${top - ring * step}${ring ? "" : ` ${units}`}`, place(away, r - 8)));
  }
  plot.append(shape("polyline", { points: outline(azimuths, points).join(" "), fill: "none", stroke: "var(--accent)", "stroke-width": 1.5 }));
  if (azimuth != null) plot.append(spoke(azimuth, { stroke: "var(--warn)", "stroke-width": 1.5, "stroke-dasharray": "5 3" }));
  points.forEach(([cx, cy], index) => {
    const tip = shape("title", {}, `${azimuths[index]}°: ${levels[index].toFixed(1)} ${units}`);
    plot.append(shape("circle", { cx, cy, r: 2.5, fill: "var(--accent)" }, tip));
  });
  return plot;
}
