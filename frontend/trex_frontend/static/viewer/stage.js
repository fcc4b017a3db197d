/** @import {Pane} from "./pane.js" */
/** @import {View} from "./view.js" */
import { dropdown, iconButton } from "../components/controls.js";
import { openDialog } from "../components/dialog.js";
import { facts } from "../components/tables.js";
import { fill, h, onResize, saveFile } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { oncePerFrame } from "../lib/tasks.js";
import { SHORTCUTS } from "./gestures.js";
import { histogram } from "./histogram.js";
import { automaticWindow, COLOUR_MAPS, indexAt } from "./images.js";
import { measures } from "./measures.js";
import { FONT } from "./overlay.js";
import { profile } from "./profile.js";

const HEADING_HEIGHT = 28;
const TOOLS = /** @type {const} */ ([
  ["distance", "ruler", "Measure a distance"],
  ["region", "region", "Mean and deviation of a region"],
  ["profile", "profile", "Line profile"],
]);

/** Linked panes with their tools: window, zoom, measures and the value under the pointer. */
export class Stage {
  /** @type {Pane[]} */
  panes = [];
  /** Unit of the values. */
  unit = "";
  /** Names of the three indices in the readout. An empty name leaves its index out. */
  axisNames = ["z", "y", "x"];
  /** Whether the readout names each pane and gives its value, and not just the one under the pointer. */
  showsEveryValue = false;
  body = h("div", { class: "stage-panes" });
  /** Room for a page's own controls, above the panes. */
  controls = h("div", { class: "stage-controls" });

  /** @type {WeakSet<Pane>} */
  #followed = new WeakSet();
  /** @type {WeakSet<object>} The sources that the automatic window has taken into account. */
  #windowed = new WeakSet();
  /** @type {Pane | null} The pane that gave it. */
  #leader = null;
  #readout = h("span", { class: "readout" });
  #auto = h("button", { type: "button", class: "quiet", onclick: () => this.autoWindow() }, "Auto");
  #toolButtons = TOOLS.map(([tool, symbol, label]) =>
    iconButton(symbol, label, () =>
      this.view.set({ tool: this.view.tool === tool ? "move" : tool, line: null }),
    ),
  );
  #colours = dropdown(
    Object.keys(COLOUR_MAPS).map((name) => [name, name]),
    { "aria-label": "Colour map", onchange: () => this.view.set({ colours: this.#colours.value }) },
  );
  #measures;
  #histogram;
  #profile;
  #tools;

  /** @param {View} view */
  constructor(view) {
    this.view = view;
    this.#histogram = histogram(view);
    this.#profile = profile(view);
    this.#measures = measures(view);
    this.#auto.title = "Take the window from this slice";
    const buttons = [
      iconButton("minus", "Zoom out", () => view.zoomBy(1 / 1.5)),
      iconButton("plus", "Zoom in", () => view.zoomBy(1.5)),
      iconButton("fit", "Fit the image", () => view.fit()),
      ...this.#toolButtons,
      iconButton("camera", "Save this view as PNG", () => this.#savePicture()),
      iconButton("keyboard", "Mouse and keys", () => openDialog("Mouse and keys", facts(SHORTCUTS))),
    ];
    this.#tools = h(
      "div",
      { class: "stage-tools" },
      h("div", { class: "row" }, this.#histogram.element, this.#auto, this.#colours),
      h("div", { class: "stage-buttons" }, buttons),
    );
    const top = h("div", { class: "stage-top" }, this.controls, this.#readout);
    this.element = h(
      "div",
      { class: "stage" },
      top,
      this.body,
      this.#profile.element,
      this.#measures.element,
      this.#tools,
    );
    view.subscribe(this.#update);
    onResize(this.body, () => this.#tile());
  }

  /**
   * @param {Pane[]} panes
   * @param {"single" | "orthogonal" | "grid"} [layout]
   */
  arrange(panes, layout = "single") {
    this.panes = panes;
    this.body.dataset.layout = layout;
    this.#tile();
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
    this.#windowed = new WeakSet();
    this.view.set({ automatic: true });
  }

  /** Use the number of columns that makes square images largest. */
  #tile() {
    const { clientWidth, clientHeight } = this.body;
    const count = this.panes.length;
    const edge = (/** @type {number} */ columns) =>
      Math.min(clientWidth / columns, clientHeight / Math.ceil(count / columns) - HEADING_HEIGHT);
    const columns = this.panes.map((_, i) => i + 1).sort((a, b) => edge(b) - edge(a));
    this.body.style.setProperty("--columns", String(columns[0] ?? 1));
  }

  get #main() {
    const shown = this.panes.filter((pane) => pane.slice && !pane.options.signed);
    return shown.find((pane) => pane === this.#leader) ?? shown[0];
  }

  /** Once for each source, so that grey levels keep their meaning from slice to slice. */
  #takeWindow() {
    const candidates = this.body.dataset.layout === "grid" ? this.panes : this.panes.slice(0, 1);
    const ready = candidates.filter((pane) => pane.settled && !pane.options.signed);
    if (ready.every(({ source }) => source && this.#windowed.has(source))) return;
    const options = ready.flatMap((pane) =>
      pane.slice ? { pane, window: automaticWindow(pane.slice) } : [],
    );
    for (const { source } of ready) if (source) this.#windowed.add(source);
    // The narrowest, or one job's streaks would wash out the others.
    const [best] = options.sort((a, b) => a.window[1] - a.window[0] - (b.window[1] - b.window[0]));
    if (!best) return;
    this.#leader = best.pane;
    this.view.set({ window: best.window });
  }

  #update = oncePerFrame(() => {
    const { view } = this;
    if (view.automatic) this.#takeWindow();
    const main = this.#main;
    this.#tools.classList.toggle("idle", !main);
    this.#auto.ariaPressed = String(view.automatic);
    for (const [i, [tool]] of TOOLS.entries()) this.#toolButtons[i].ariaPressed = String(view.tool === tool);
    this.#colours.value = view.colours;
    this.#measures.update(this.panes, this.unit);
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
    for (const other of this.showsEveryValue ? this.panes : []) other.showValue(other.valueAt(point));
    const owner = this.showsEveryValue && h("span", {}, `${pane.options.title}:`);
    return fill(this.#readout, place, owner, h("strong", {}, `${format.number(value)} ${this.unit}`.trim()));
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
    context.font = FONT;
    for (const { image, canvas, options } of this.panes) {
      const { left, top, width, height } = canvas.getBoundingClientRect();
      for (const layer of [image, canvas])
        context.drawImage(layer, left - box.left, top - box.top, width, height);
      if (this.panes.length > 1)
        context.fillText(
          options.title,
          left - box.left + 10,
          top - box.top + (this.body.dataset.layout === "grid" ? -9 : 20),
          width - 20,
        );
    }
    picture.toBlob((blob) => blob && saveFile("view.png", blob));
  }
}
