/** @import {Axis, Grid} from "./images.js" */
import { clamp } from "../lib/numbers.js";
import { Observable } from "../lib/tasks.js";
import { centredGrid, positionOf } from "./images.js";

/** What linked panes share. Points are [z, y, x] in the grid's positions. */
export class View extends Observable {
  /** The box that fills a pane at zoom 1. */
  frame = centredGrid([1, 1]);
  /** Where the three slices meet. */
  cursor = [0, 0, 0];
  /** The point in the middle of each pane. */
  center = [0, 0, 0];
  zoom = 1;
  /** @type {[number, number]} */
  window = [0, 1];
  /** Until the user sets the window, it is taken from each new image. */
  automatic = true;
  /** A key of COLOUR_MAPS. */
  colours = "Grey";
  /** @type {"move" | "profile" | "distance" | "region"} */
  tool = "move";
  /** @type {{axis: Axis, from: number[], to: number[]} | null} What was dragged: a line, or a box's diagonal. */
  line = null;
  crosshair = false;

  /** @param {Partial<View>} changes */
  set(changes) {
    Object.assign(this, changes);
    this.notify();
  }

  /**
   * Look at all of `frame`, from its middle.
   * @param {Grid} frame
   */
  reset(frame) {
    this.frame = frame;
    this.cursor = frame.shape.map((size, axis) => positionOf(frame, axis, Math.floor(size / 2)));
    this.line = null;
    this.fit();
  }

  fit() {
    const { shape, corner, voxel } = this.frame;
    this.set({ zoom: 1, center: shape.map((size, axis) => corner[axis] + (size * voxel) / 2) });
  }

  /**
   * @param {number} factor
   * @param {number[]} [anchor] The point that stays where it is on the screen.
   */
  zoomBy(factor, anchor = this.center) {
    const zoom = clamp(this.zoom * factor, 1, 128);
    if (zoom === 1) return this.fit();
    const center = this.center.map((at, axis) => anchor[axis] + ((at - anchor[axis]) * this.zoom) / zoom);
    this.set({ zoom, center: this.inside(center) });
  }

  /**
   * The nearest point that lies in the frame.
   * @param {number[]} point
   */
  inside(point) {
    const { shape, corner, voxel } = this.frame;
    return point.map((at, axis) => clamp(at, corner[axis], corner[axis] + (shape[axis] - 1e-3) * voxel));
  }
}
