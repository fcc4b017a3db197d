/** @import {Axis, Slice, Source} from "./images.js" */
/** @import {View} from "./view.js" */
import { fill, h, onResize, refill } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { coalesce, Observable, oncePerFrame, sleep } from "../lib/tasks.js";
import { listenForGestures } from "./gestures.js";
import {
  automaticWindow,
  COLOUR_MAPS,
  indexAt,
  PLANE,
  paint,
  positionOf,
  SIGNED,
  valueAt,
} from "./images.js";
import { drawOverlay } from "./overlay.js";

const REST_MILLISECONDS = 350;

/**
 * @typedef {object} PaneOptions
 * @property {string} title
 * @property {Axis} [axis]
 * @property {boolean} [stretch] Fill the pane, for images whose axes have different units.
 * @property {boolean} [signed] Colour by sign, in a window of its own that is symmetric about zero.
 * @property {string} [step] What the slider steps through.
 * @property {(index: number) => string} [describe] Text beside the slider.
 */

/** One slice of a source on a canvas. Notifies when its slice or the point under the pointer changes. */
export class Pane extends Observable {
  /** @type {Source | null} */
  source = null;
  /** @type {Slice | null} */
  slice = null;
  /** @type {number[] | null} */
  pointer = null;
  /** Whether positions are in mm. */
  calibrated = false;
  /** @type {number | null} A position across the image to mark with a line. */
  guide = null;
  /** The size of the largest colour of a signed pane. */
  limit = 1;
  /** In CSS pixels. Kept here because asking the canvas forces a layout. */
  width = 0;
  height = 0;
  image = h("canvas", { class: "pane-image", "aria-hidden": "true" });
  /** Lies over the image, and takes the pointer and the keys. */
  canvas = h("canvas", { tabindex: 0, role: "img" });
  heading = h("div", { class: "pane-heading" });

  /** @type {{source: Source, axis: Axis, index: number} | null} */
  #loaded = null;
  /** @type {unknown[]} */
  #drawn = [];
  #bitmap = h("canvas");
  #message = h("div", { class: "pane-message" });
  #value = h("span", { class: "pane-value" });
  #label = h("span", { class: "pane-index" });
  #slider = h("input", { type: "range", min: 0, oninput: () => this.goTo(this.#slider.valueAsNumber) });
  stepper = h("div", { class: "pane-stepper", hidden: true }, this.#slider, this.#label);

  /**
   * @param {View} view
   * @param {PaneOptions} options
   */
  constructor(view, options) {
    super();
    this.view = view;
    this.options = options;
    /** @type {Axis} */
    this.axis = options.axis ?? 0;
    const picture = h("div", { class: "pane-picture" }, this.image, this.canvas, this.#value, this.#message);
    this.element = h("div", { class: "pane" }, fill(this.heading, options.title), picture, this.stepper);
    this.#refresh();
    listenForGestures(this);
    onResize(picture, () => {
      this.width = picture.clientWidth;
      this.height = picture.clientHeight;
      this.redraw();
    });
    view.subscribe(() => this.#refresh());
  }

  /** The index of the slice that holds the cursor. */
  get index() {
    return this.source ? indexAt(this.source.grid, this.axis, this.view.cursor[this.axis]) : 0;
  }

  /** Whether the slice on show is from the present source. */
  get settled() {
    return this.#loaded?.source === this.source;
  }

  /** @param {Source} source */
  show(source) {
    this.source = source;
    this.#refresh();
  }

  /**
   * Put a message in place of the image.
   * @param {...import("../lib/dom.js").Child} message
   */
  say(...message) {
    this.source = this.slice = this.#loaded = null;
    fill(this.#message, ...message);
    this.#refresh();
    this.notify();
  }

  /** @param {number} value */
  showValue(value) {
    this.#value.textContent = Number.isNaN(value) ? "" : number(value);
  }

  /** @param {Axis} axis */
  turn(axis) {
    this.axis = axis;
    this.slice = this.#loaded = null;
    this.#refresh();
  }

  /** @param {number} index */
  goTo(index) {
    if (!this.source) return;
    const cursor = this.view.cursor.with(this.axis, positionOf(this.source.grid, this.axis, index));
    this.view.set({ cursor: this.view.inside(cursor) });
  }

  /** @param {number[]} point */
  valueAt(point) {
    return this.slice && this.source ? valueAt(this.slice, this.source.grid, this.axis, point) : Number.NaN;
  }

  /** Screen pixels to one unit of position: down, then across. */
  get scale() {
    const { frame, zoom } = this.view;
    const room = [this.height, this.width];
    const fits = PLANE[this.axis].map((axis, i) => (zoom * room[i]) / (frame.shape[axis] * frame.voxel));
    return this.options.stretch ? fits : fits.map(() => Math.min(...fits));
  }

  /** @param {number[]} point */
  toScreen(point) {
    const [y, x] = PLANE[this.axis].map((axis, i) => (point[axis] - this.view.center[axis]) * this.scale[i]);
    return [x + this.width / 2, y + this.height / 2];
  }

  /** @param {{clientX: number, clientY: number}} event */
  toPoint({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    const offsets = [clientY - box.top - box.height / 2, clientX - box.left - box.width / 2];
    const point = [...this.view.cursor];
    for (const [i, axis] of PLANE[this.axis].entries()) {
      point[axis] = this.view.center[axis] + offsets[i] / this.scale[i];
    }
    return point;
  }

  #refresh() {
    const depth = this.source?.grid.shape[this.axis] ?? 1;
    this.canvas.ariaLabel = this.options.title;
    this.#slider.ariaLabel = `${this.options.title}: ${this.options.step ?? "slice"}`;
    this.stepper.hidden = depth < 2 || Boolean(this.source?.isFlat);
    this.#slider.max = String(depth - 1);
    this.#slider.value = String(this.index);
    const label = this.options.describe?.(this.index) ?? `${"zyx"[this.axis]} ${this.index}`;
    refill(this.#label, label, () => label);
    this.#slider.ariaValueText = label;
    this.canvas.classList.toggle("captures-touch", this.view.zoom > 1 || this.view.tool !== "move");
    this.#load();
    this.redraw();
  }

  #load = coalesce(async () => {
    const { source, axis, index } = this;
    const last = this.#loaded;
    if (!source || (last?.source === source && last.axis === axis && last.index === index)) return;
    this.element.ariaBusy = "true";
    // A slice that is slow to be replaced fades, so that it is not taken for the new one.
    const fading = setTimeout(() => this.image.classList.add("outdated"), 600);
    try {
      const slice = await (source.glimpse ?? source.slice)(axis, index);
      if (!this.source || this.axis !== axis) return;
      this.slice = slice;
      this.#loaded = { source, axis, index };
      fill(this.#message);
      if (source.glimpse) this.#sharpen(this.#loaded);
      if (last?.source === source && this.index === index) {
        source.prefetch?.(axis, index + Math.sign(index - last.index));
      }
    } catch (error) {
      if (this.source !== source) return;
      // The old slice must not stand under the new slice's number.
      this.slice = this.#loaded = null;
      const retry = h("button", { type: "button", onclick: this.#load }, "Try again");
      fill(this.#message, h("p", {}, /** @type {Error} */ (error).message), retry);
    } finally {
      clearTimeout(fading);
      this.image.classList.remove("outdated");
      this.element.ariaBusy = "false";
      this.redraw();
      this.notify();
    }
  });

  /**
   * Replace a glimpse by the whole slice, once the user has stopped stepping.
   * @param {{source: Source, axis: Axis, index: number}} place
   */
  async #sharpen(place) {
    const isCurrent = () => this.#loaded === place && this.index === place.index;
    await sleep(REST_MILLISECONDS);
    const slice = isCurrent() && (await place.source.slice(place.axis, place.index).catch(() => null));
    if (!slice || !isCurrent()) return;
    this.slice = slice;
    this.redraw();
    this.notify();
  }

  /** Whether the slice on show has only some of its voxels. */
  get isThinned() {
    return Boolean(
      this.slice && this.source && this.slice.width < this.source.grid.shape[PLANE[this.axis][1]],
    );
  }

  redraw = oncePerFrame(() => {
    const { slice, source } = this;
    const overlay = this.#cleared(this.canvas);
    if (!slice || !source || !this.canvas.width) {
      this.#drawn = [];
      this.#cleared(this.image);
      return;
    }
    const { corner, shape, voxel } = source.grid;
    const [left, top] = this.toScreen(corner);
    const [right, bottom] = this.toScreen(corner.map((at, axis) => at + shape[axis] * voxel));
    const inputs = [
      slice,
      ...this.view.window,
      this.view.colours,
      left,
      top,
      right,
      bottom,
      this.canvas.width,
      this.canvas.height,
    ];
    const firstChanged = inputs.findIndex((input, i) => input !== this.#drawn[i]);
    this.#drawn = inputs;
    // A move of the crosshair leaves the image as it is, and a pan leaves its grey levels.
    if (firstChanged >= 0) {
      if (firstChanged < 4) this.#paint(slice);
      const context = this.#cleared(this.image);
      // Once voxels are large enough to tell apart, show them as they are.
      context.imageSmoothingEnabled =
        Math.max((right - left) / slice.width, (bottom - top) / slice.height) < 7;
      context.imageSmoothingQuality = right - left < slice.width / 2 ? "medium" : "low";
      context.drawImage(this.#bitmap, left, top, right - left, bottom - top);
    }
    drawOverlay(overlay, this);
  });

  /**
   * Empty `canvas`, and set it up for drawing in CSS pixels.
   * @param {HTMLCanvasElement} canvas
   */
  #cleared(canvas) {
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    return context;
  }

  /** @param {Slice} slice */
  #paint(slice) {
    if (!this.options.signed)
      return paint(this.#bitmap, slice, this.view.window, COLOUR_MAPS[this.view.colours]);
    this.limit = Math.max(...automaticWindow(slice).map(Math.abs));
    paint(this.#bitmap, slice, [-this.limit, this.limit], SIGNED);
  }
}
