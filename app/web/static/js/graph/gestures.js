// The mouse, fingers and keys on the graph.

const DRAG_PX = 4;
const PINCH_PX = 40; // fingers closer than this along an axis do not zoom it
const STEP_PX = 80;
export const ZOOM = 1.4;

export function listen(canvas, graph) {
  const { time, place } = graph.camera;
  const pointers = new Map();
  let travelled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  });

  canvas.addEventListener("pointermove", (event) => {
    const [was, is] = [pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
    if (!was) return graph.hover(...is);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, is);
    travelled += Math.hypot(is[0] - was[0], is[1] - was[1]);
    [time, place].forEach((axis, n) => {
      const gaps = other && [Math.abs(was[n] - other[n]), Math.abs(is[n] - other[n])];
      if (gaps && Math.min(...gaps) > PINCH_PX) axis.zoom(gaps[1] / gaps[0], other[n]);
      else axis.pan((was[n] - is[n]) / pointers.size);
    });
    graph.hover();
    graph.redraw();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || travelled > DRAG_PX) return;
    graph.pickAt(event.offsetX, event.offsetY, event.pointerType === "touch" ? 20 : 8);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => graph.hover());

  const wheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaMode ? 30 : 1;
    // With Shift held, some systems turn the wheel sideways.
    const turn = pixels * (event.deltaY || (event.shiftKey ? event.deltaX : 0));
    const factor = Math.exp(-Math.max(Math.min(turn * (event.ctrlKey ? 5 : 1), 200), -200) / 500);
    const overStations = event.offsetX < graph.camera.box.left;
    if (event.shiftKey || event.ctrlKey || overStations) place.zoom(factor, event.offsetY);
    if (!event.shiftKey && !overStations) {
      time.zoom(factor, event.offsetX);
      time.pan(pixels * event.deltaX);
    }
    graph.hover();
    graph.redraw();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });

  const keys = {
    ArrowLeft: () => time.pan(-STEP_PX),
    ArrowRight: () => time.pan(STEP_PX),
    ArrowUp: () => place.pan(-STEP_PX),
    ArrowDown: () => place.pan(STEP_PX),
    "+": () => time.zoom(ZOOM),
    "=": () => time.zoom(ZOOM),
    "-": () => time.zoom(1 / ZOOM),
    PageUp: () => place.zoom(ZOOM),
    PageDown: () => place.zoom(1 / ZOOM),
    Home: () => graph.showOpening(),
    End: () => graph.showDay(),
    n: () => graph.pickNext(1),
    p: () => graph.pickNext(-1),
    Escape: () => graph.onPick(null),
  };
  canvas.addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key; // train numbers invite Caps Lock
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, key)) return;
    event.preventDefault();
    keys[key]();
    graph.redraw();
  });
}
