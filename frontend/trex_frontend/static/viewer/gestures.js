// Mouse, touch and keyboard on a pane.

/** @import {Pane} from "./pane.js" */
import { PLANE } from "./images.js";

export const SHORTCUTS = [
  ["Click", "Move the crosshair"],
  ["Drag", "Pan, or draw with the chosen tool"],
  ["Wheel, Page Up, Page Down", "Step through slices"],
  ["Ctrl + wheel, pinch, + and −", "Zoom"],
  ["Double-click, 0", "Fit the image"],
  ["Arrows", "Move the crosshair by a voxel"],
  ["Shift + arrows", "Pan"],
  ["H, V", "Profile along the crosshair's row or column"],
];

/** @param {Pane} pane */
export function listenForGestures(pane) {
  const { canvas, view } = pane;
  listenForPointers(pane);
  canvas.addEventListener("dblclick", () => view.fit());
  canvas.addEventListener("focus", pane.redraw);
  canvas.addEventListener("blur", pane.redraw);
  canvas.addEventListener("keydown", (event) => {
    if (!pane.slice || event.ctrlKey || event.metaKey || event.altKey) return;
    if (press(pane, event)) event.preventDefault();
  });
  let rolled = 0;
  const onWheel = (/** @type {WheelEvent} */ event) => {
    if (!pane.source) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    if (event.ctrlKey || event.metaKey || pane.source.grid.shape[pane.axis] === 1) {
      view.zoomBy(Math.exp(-Math.sign(pixels) * Math.min(0.25, Math.abs(pixels) / 100)), pane.toPoint(event));
      return;
    }
    // A touchpad sends many small turns for each notch of a wheel.
    rolled += pixels;
    if (Math.abs(rolled) < 30) return;
    pane.goTo(pane.index + Math.sign(rolled));
    rolled = 0;
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

/** @param {Pane} pane */
function listenForPointers(pane) {
  const { canvas, view } = pane;
  /** @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  let start = { x: 0, y: 0, point: [0, 0, 0], dragged: false };
  /** @param {PointerEvent} a @param {PointerEvent} b */
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

  canvas.addEventListener("pointerdown", (event) => {
    if (!pane.slice || event.button === 2) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event);
    start = { x: event.clientX, y: event.clientY, point: pane.toPoint(event), dragged: pressed.size > 1 };
  });
  canvas.addEventListener("pointermove", (event) => {
    const previous = pressed.get(event.pointerId);
    const point = pane.toPoint(event);
    pane.pointer = point;
    pane.notify();
    if (!previous) return;
    pressed.set(event.pointerId, event);
    start.dragged ||= Math.hypot(event.clientX - start.x, event.clientY - start.y) > 3;
    const other = [...pressed.values()].find((finger) => finger !== event);
    if (other) {
      view.zoomBy(apart(event, other) / Math.max(1, apart(previous, other)), pane.toPoint(other));
    } else if (start.dragged && view.tool !== "move") {
      view.set({ line: { axis: pane.axis, from: view.inside(start.point), to: view.inside(point) } });
    } else if (start.dragged) {
      const before = pane.toPoint(previous);
      view.set({ center: view.inside(view.center.map((at, axis) => at + before[axis] - point[axis])) });
    }
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && !start.dragged) view.set({ cursor: view.inside(start.point) });
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => {
    pane.pointer = null;
    pane.notify();
  });
}

/**
 * @param {Pane} pane
 * @param {KeyboardEvent} event
 * @returns {boolean} Whether the key has a meaning here.
 */
function press(pane, { key, shiftKey }) {
  const { view } = pane;
  const [down, across] = PLANE[pane.axis];

  /** @param {number} axis @param {number} sign */
  function nudge(axis, sign) {
    const { shape, voxel } = view.frame;
    const moved = (/** @type {number[]} */ point, /** @type {number} */ voxels) =>
      view.inside(point.with(axis, point[axis] + sign * voxels * voxel));
    pane.pointer = null;
    view.set(
      shiftKey
        ? { center: moved(view.center, shape[axis] / 10 / view.zoom) }
        : { cursor: moved(view.cursor, 1) },
    );
  }

  /** @param {number} axis */
  function profile(axis) {
    const [from, to] = [-Infinity, Infinity].map((end) => view.inside(view.cursor.with(axis, end)));
    view.set({ tool: "profile", line: { axis: pane.axis, from, to } });
  }

  /** @type {Record<string, (() => void) | undefined>} */
  const actions = {
    arrowleft: () => nudge(across, -1),
    arrowright: () => nudge(across, 1),
    arrowup: () => nudge(down, -1),
    arrowdown: () => nudge(down, 1),
    pageup: () => pane.goTo(pane.index - 1),
    pagedown: () => pane.goTo(pane.index + 1),
    "+": () => view.zoomBy(1.5, view.cursor),
    "=": () => view.zoomBy(1.5, view.cursor),
    "-": () => view.zoomBy(1 / 1.5),
    0: () => view.fit(),
    h: () => profile(across),
    v: () => profile(down),
    escape: () => view.set({ tool: "move", line: null }),
  };
  const action = actions[key.toLowerCase()];
  action?.();
  return Boolean(action);
}
