/** @import {Pane} from "./pane.js" */
/** @import {View} from "./view.js" */
import { iconButton } from "../components/controls.js";
import { openDialog } from "../components/dialog.js";
import { facts } from "../components/tables.js";
import { fill, h, saveFile } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { oncePerFrame } from "../lib/tasks.js";
import { SHORTCUTS } from "./gestures.js";
import { histogram } from "./histogram.js";
import { automaticWindow, indexAt } from "./images.js";
import { profile } from "./profile.js";

/** Linked panes with their tools: window, zoom, profile and the value under the pointer. */
export class Stage {
  /** @type {Pane[]} The first that has an image sets the automatic window. */
  panes = [];
  /** Unit of the values. */
  unit = "";
  /** Names of the three indices in the readout. An empty name leaves its index out. */
  axisNames = ["z", "y", "x"];
  body = h("div", { class: "stage-panes" });
  /** Room for a page's own controls, above the panes. */
  controls = h("div", { class: "stage-controls" });

  /** @type {WeakSet<Pane>} */
  #followed = new WeakSet();
  /** @type {unknown} The source from which the automatic window was taken. */
  #windowed = null;
  #readout = h("span", { class: "readout" });
  #auto = h("button", { type: "button", class: "quiet", onclick: () => this.autoWindow() }, "Auto");
  #ruler = iconButton("profile", "Line profile", () => {
    this.view.set({ tool: this.view.tool === "profile" ? "move" : "profile", line: null });
  });
  #histogram;
  #profile;
  #tools;

  /** @param {View} view */
  constructor(view) {
    this.view = view;
    this.#histogram = histogram(view);
    this.#profile = profile(view);
    this.#auto.title = "Take the window from this slice";
    const buttons = [
      iconButton("minus", "Zoom out", () => view.zoomBy(1 / 1.5)),
      iconButton("plus", "Zoom in", () => view.zoomBy(1.5)),
      iconButton("fit", "Fit the image", () => view.fit()),
      this.#ruler,
      iconButton("camera", "Save this view as PNG", () => this.#savePicture()),
      iconButton("keyboard", "Mouse and keys", () => openDialog("Mouse and keys", facts(SHORTCUTS))),
    ];
    this.#tools = h(
      "div",
      { class: "stage-tools" },
      h("div", { class: "row" }, this.#histogram.element, this.#auto),
      h("div", { class: "stage-buttons" }, buttons),
    );
    const top = h("div", { class: "stage-top" }, this.controls, this.#readout);
    this.element = h("div", { class: "stage" }, top, this.body, this.#profile.element, this.#tools);
    view.subscribe(this.#update);
  }

  /**
   * @param {Pane[]} panes
   * @param {"single" | "orthogonal" | "grid"} [layout]
   */
  arrange(panes, layout = "single") {
    this.panes = panes;
    this.body.dataset.layout = layout;
    this.body.dataset.count = String(panes.length);
    fill(
      this.body,
      panes.map((pane) => pane.element),
    );
    for (const pane of panes.filter((pane) => !this.#followed.has(pane))) {
      this.#followed.add(pane);
      pane.subscribe(this.#update);
    }
    this.view.set({ crosshair: layout === "orthogonal" });
  }

  autoWindow() {
    this.#windowed = null;
    this.view.set({ automatic: true });
  }

  get #main() {
    return this.panes.find((pane) => pane.slice && !pane.options.signed);
  }

  #update = oncePerFrame(() => {
    const { view } = this;
    const main = this.#main;
    // Once for each source, so that grey levels keep their meaning from slice to slice.
    if (view.automatic && main?.slice && main.settled && main.source !== this.#windowed) {
      this.#windowed = main.source;
      view.set({ window: automaticWindow(main.slice) });
    }
    this.#tools.classList.toggle("idle", !main);
    this.#auto.ariaPressed = String(view.automatic);
    this.#ruler.ariaPressed = String(view.tool === "profile");
    this.#histogram.update(main?.slice ?? null);
    this.#profile.update(this.panes);
    this.#read();
  });

  #read() {
    const pane =
      this.panes.find((pane) => pane.pointer) ??
      this.panes.find((pane) => pane.canvas === document.activeElement) ??
      this.#main;
    const point = pane?.pointer ?? this.view.cursor;
    const value = pane?.valueAt(point) ?? Number.NaN;
    if (!pane?.source || Number.isNaN(value)) return fill(this.#readout);
    const { grid } = pane.source;
    const place = [2, 1, 0]
      .filter((axis) => this.axisNames[axis] && grid.shape[axis] > 1)
      .map((axis) => h("span", {}, `${this.axisNames[axis]} ${indexAt(grid, axis, point[axis])}`));
    return fill(this.#readout, place, h("strong", {}, `${format.number(value)} ${this.unit}`.trim()));
  }

  #savePicture() {
    const box = this.body.getBoundingClientRect();
    const picture = h("canvas", {
      width: box.width * devicePixelRatio,
      height: box.height * devicePixelRatio,
    });
    const context = /** @type {CanvasRenderingContext2D} */ (picture.getContext("2d"));
    context.scale(devicePixelRatio, devicePixelRatio);
    context.fillRect(0, 0, box.width, box.height);
    context.fillStyle = "#fff";
    context.font = `13px ${getComputedStyle(this.body).fontFamily}`;
    for (const { canvas, options } of this.panes) {
      const { left, top, width, height } = canvas.getBoundingClientRect();
      context.drawImage(canvas, left - box.left, top - box.top, width, height);
      context.fillText(options.title, left - box.left + 10, top - box.top - 9, width - 20);
    }
    picture.toBlob((blob) => blob && saveFile("view.png", blob));
  }
}
