// Mouse, touch and keys on the screen. Places are shares of the width of `area`, from its left.

const TAP_PIXELS = 5;
// What each does to the span, and how far it shifts the picture.
const KEYS = { ArrowLeft: [1, 0.1], ArrowRight: [1, -0.1], "+": [0.5, 0], "=": [0.5, 0], "-": [2, 0] };

// `move(from, to, factor)` is to bring what is at one place to another, and multiply the span.
// `grab(place)` may return a function that takes over the drag.
export function listen(screen, area, { move, tap, grab }) {
  const pointers = new Map();
  let [start, isDragging, grabbed] = [0, false, null];
  const placeOf = (x) => (x - area.getBoundingClientRect().left) / area.clientWidth;
  // The middle of the fingers, and how far apart they are.
  const hold = () => {
    const [one, other = one] = pointers.values();
    return [placeOf((one.x + other.x) / 2), Math.hypot(one.x - other.x, one.y - other.y) || 1];
  };

  screen.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    screen.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    [start, isDragging] = [event.clientX, pointers.size > 1];
    grabbed = isDragging ? null : grab(placeOf(start));
  });
  screen.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    isDragging ||= Math.abs(event.clientX - start) > TAP_PIXELS;
    if (!isDragging) return;
    screen.classList.add("dragging");
    const [from, apart] = hold();
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    const [to, nowApart] = hold();
    if (grabbed) grabbed(to);
    else move(from, to, apart / nowApart);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    screen.addEventListener(type, (event) => {
      if (pointers.delete(event.pointerId) && type === "pointerup" && !isDragging) tap(placeOf(event.clientX));
      screen.classList.remove("dragging");
    });
  }
  screen.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [place, pixels] = [placeOf(event.clientX), event.deltaMode ? 30 : 1];
    move(place, place - (event.deltaX * pixels) / area.clientWidth, Math.exp((event.deltaY * pixels) / 400));
  }, { passive: false });
  screen.addEventListener("keydown", (event) => {
    const [factor, shift] = KEYS[event.key] ?? [];
    if (!factor || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(0.5, 0.5 + shift, factor);
  });
}
