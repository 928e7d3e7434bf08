// The traces over a grid, with the marker, and the place that a sweep has reached.

import { AXIS, COLOURS, scaleFor } from "../pages/plots.js";

// As the waterfall's margins in style.css, so that the two line up.
const [LEFT, RIGHT] = [52, 12];
const DIGIT_PIXELS = 7.5;
const MARKER = COLOURS[6];
const line = (stroke, more) => ({ stroke, width: 1, points: { show: false }, pxAlign: false, ...more });
const heightFor = (width) => Math.round(width < 600 ? 230 : Math.max(240, Math.min(innerHeight * 0.34, 440)));
const plottable = (levels) => Array.from(levels, (level) => (Number.isNaN(level) ? null : level));

function glow({ ctx, bbox }) {
  const gradient = ctx.createLinearGradient(0, bbox.top || 0, 0, bbox.top + bbox.height || 1);
  gradient.addColorStop(0, `${COLOURS[0]}66`);
  gradient.addColorStop(1, `${COLOURS[0]}0a`);
  return gradient;
}

function annotate(plot, { marker, tuned, swept, units }) {
  const { ctx, bbox: { left, top, width, height } } = plot;
  const [x, y] = ["x", "y"].map((axis) => (value) => plot.valToPos(value, axis, true));
  const dot = devicePixelRatio;
  const rule = (frequency, colour) => Object.assign(ctx, { fillStyle: colour }).fillRect(x(frequency), top, dot, height);
  ctx.save();
  Object.assign(ctx, { font: `${11 * dot}px system-ui`, fillStyle: AXIS.stroke, textAlign: "right", textBaseline: "top" });
  ctx.fillText(units, left - 9 * dot, top + height + 11 * dot);
  ctx.beginPath();
  ctx.rect(left, top, width, height);
  ctx.clip();
  // A radio's own spike is there, which is no signal.
  if (tuned != null) Object.assign(ctx, { textAlign: "center" }).fillText("DC", x(tuned), top + height - 13 * dot);
  if (swept != null) rule(swept, "#ffffff55");
  if (marker) {
    const [across, down] = [x(marker.frequency), y(marker.level)];
    rule(marker.frequency, `${MARKER}55`);
    if (marker.edges) {
      const [from, to] = marker.edges.map(x);
      Object.assign(ctx, { fillStyle: `${MARKER}14` }).fillRect(from, top, to - from, height);
      Object.assign(ctx, { fillStyle: MARKER }).fillRect(from, y(marker.level - marker.depth), to - from, dot);
    }
    ctx.fillStyle = MARKER;
    ctx.fill(new Path2D(`M${across + dot / 2},${down - 2 * dot} l${-6 * dot},${-10 * dot} h${12 * dot} z`));
  }
  ctx.restore();
}

// None that would run into the levels' unit on the left, or lose digits on the right.
export function frequencyLabels(ticks, [low, high], width) {
  const { factor, units } = scaleFor("Hz", high);
  return ticks.map((tick, index) => {
    const label = `${Number((tick / factor).toPrecision(10))}${index === ticks.length >> 1 ? ` ${units}` : ""}`;
    const [place, half] = [(width * (tick - low)) / (high - low), (label.length * DIGIT_PIXELS) / 2];
    return place >= half && place + half <= width + RIGHT ? label : null;
  });
}

export function spectrumIn(holder) {
  let scene = { band: [0, 1], range: [-120, -20], units: "" };
  const width = () => holder.clientWidth - LEFT - RIGHT;
  const frequencies = (plot, ticks) => frequencyLabels(ticks, scene.band, width());
  const plot = new uPlot({
    width: holder.clientWidth,
    height: heightFor(holder.clientWidth),
    padding: [4, RIGHT, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: () => scene.band }, y: { range: () => scene.range } },
    axes: [{ ...AXIS, size: 28, space: (drawn) => (drawn.width < 500 ? 56 : 84), values: frequencies }, { ...AXIS, size: LEFT, space: 26, incrs: [2, 5, 10, 20, 50] }],
    series: [{}, line(`${COLOURS[2]}70`), line(COLOURS[1]), line(COLOURS[0], { width: 1.25, fill: glow, fillTo: () => scene.range[0] })],
    hooks: { draw: [(drawn) => annotate(drawn, scene)] },
  }, [[], [], [], []], holder);
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: heightFor(holder.clientWidth) })).observe(holder);

  return {
    area: plot.over,
    width,
    // `lines` are the maximum, the held maximum and the mean. One that is null is left out.
    draw(frequencies, lines, shown) {
      scene = shown;
      // With the band's ends as unheard points, since uPlot has no axis for an empty plot.
      const x = frequencies.length ? frequencies : shown.band;
      plot.setData([x, ...lines.map((levels) => (levels ? plottable(levels) : Array(x.length).fill(null)))]);
    },
  };
}
