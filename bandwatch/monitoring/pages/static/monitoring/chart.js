// Axes with frequency across, on which a mouse or a finger points, and drags out a zoom.

import { element } from "../pages/dom.js";
import { AXIS } from "../pages/plots.js";
import { hertz } from "./words.js";

// A shorter movement, in pixels, is a tap.
const LEAST_DRAG = 10;
const [AXIS_WIDTH, RIGHT_PADDING] = [62, 26];

// How many columns a chart in this container has room for.
export const columnsFor = (container) => Math.max(100, Math.min(container.clientWidth - AXIS_WIDTH - RIGHT_PADDING, 1000));

// The sensor sends runs of equal columns, as [low, high, count]. Gives [low, high] of each.
export const columnsOf = (runs) => runs.flatMap(([low, high, count]) =>
  Array.from({ length: count }, (_, index) => [index, index + 1].map((edge) => low + (edge * (high - low)) / count)));

export const columnAt = (columns, frequency) => columns.findIndex(([low, high]) => low <= frequency && frequency < high);
export const nameColumn = ([low, high]) => hertz((low + high) / 2, (high - low) / 2);

const isNarrow = (plot) => plot.width < 500;

// But not one that the edge would cut off. A phone has room for the unit only once.
const nameTicks = (plot, ticks) => ticks.map((tick, index) => {
  const [[number, unit], { min, max }] = [hertz(tick).split(" "), plot.scales.x];
  const name = isNarrow(plot) && index && hertz(ticks[index - 1]).endsWith(` ${unit}`) ? number : `${number} ${unit}`;
  const room = RIGHT_PADDING + ((max - tick) / (max - min)) * (plot.width - AXIS_WIDTH - RIGHT_PADDING);
  return room > 3.6 * name.length ? name : "";
});

function followPointer(plot, { zoomsY, onZoom, onPoint, onTap }) {
  const { over } = plot;
  const box = over.appendChild(element("div", { className: "selection", hidden: true }));
  let origin = null;
  const place = ({ clientX, clientY }) => {
    const { left, top, width, height } = over.getBoundingClientRect();
    return { x: Math.max(0, Math.min(clientX - left, width)), y: Math.max(0, Math.min(clientY - top, height)) };
  };
  const valueAt = ({ x, y }) => ({ x: plot.posToVal(x, "x"), y: plot.posToVal(y, "y") });
  // Along each axis, the pixels from and to, or null if the drag leaves that axis alone.
  const dragged = (to) => ["x", "y"].map((axis) => {
    const counts = Math.abs(to[axis] - origin[axis]) >= LEAST_DRAG && (axis === "x" || zoomsY);
    return counts ? [origin[axis], to[axis]].sort((a, b) => a - b) : null;
  });
  over.onpointerdown = (event) => {
    if (event.button || !event.isPrimary) return;
    origin = place(event);
    over.setPointerCapture(event.pointerId);
    onPoint(valueAt(origin));
  };
  over.onpointermove = (event) => {
    if (!event.isPrimary) return;
    onPoint(valueAt(place(event)));
    if (!origin) return;
    const [x, y] = dragged(place(event));
    const [[left, right], [top, bottom]] = [x ?? [0, over.clientWidth], y ?? [0, over.clientHeight]];
    box.hidden = !(x || y);
    Object.assign(box.style, { left: `${left}px`, top: `${top}px`, width: `${right - left}px`, height: `${bottom - top}px` });
  };
  over.onpointercancel = () => ([origin, box.hidden] = [null, true]);
  over.onpointerup = (event) => {
    if (!origin || !event.isPrimary) return;
    const [x, y] = dragged(place(event));
    over.onpointercancel();
    if (x || y) onZoom(x?.map((edge) => plot.posToVal(edge, "x")), y?.map((edge) => plot.posToVal(edge, "y")).reverse());
    else onTap?.(valueAt(place(event)));
  };
  over.onpointerleave = ({ pointerType }) => pointerType === "mouse" && onPoint(null);
}

// `draw` gets the uPlot. Returns a function that takes the range of each axis and the vertical one's label.
export function chart(container, { height, showsBand = true, yAxis, draw, ...gestures }) {
  const holder = container.appendChild(element("div", { className: "plot chart" }));
  let ranges = [[0, 1], [0, 1]];
  const plot = new uPlot({
    width: holder.clientWidth,
    height,
    padding: [8, RIGHT_PADDING, showsBand ? 0 : 6, 0],
    legend: { show: false },
    scales: { x: { time: false, range: () => ranges[0] }, y: { range: () => ranges[1] } },
    cursor: { y: Boolean(gestures.zoomsY), points: { show: false }, bind: { mousedown: () => null, dblclick: () => null } },
    hooks: { draw: [draw] },
    axes: [
      { ...AXIS, size: showsBand ? 26 : 0, space: (self) => (isNarrow(self) ? 58 : 88), ticks: { ...AXIS.ticks, show: showsBand }, values: showsBand ? nameTicks : () => [] },
      { ...AXIS, label: "", labelSize: 14, size: AXIS_WIDTH - 14, gap: 2, ...yAxis },
    ],
    series: [{}, { paths: () => null, points: { show: false } }],
  }, ranges, holder);
  followPointer(plot, gestures);
  const fit = () => holder.clientWidth && holder.clientWidth !== plot.width && plot.setSize({ width: holder.clientWidth, height });
  new ResizeObserver(fit).observe(holder);
  return function show(x, y, label = "") {
    [ranges, plot.axes[1].label] = [[x, y], label];
    fit();
    plot.setData(ranges);
    plot.redraw(false, true);
  };
}
