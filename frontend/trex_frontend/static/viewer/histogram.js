/** @import {Slice} from "./images.js" */
/** @import {View} from "./view.js" */
import { h, svg } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { clamp, parseNumber } from "../lib/numbers.js";
import { sortedSample } from "./images.js";

const BINS = 96;

/**
 * The slice's histogram with the window on it. Dragging an edge moves that edge; dragging between them
 * moves the level.
 * @param {View} view
 */
export function histogram(view) {
  /** @type {Slice | null} */
  let shown = null;
  /** @type {Float32Array} */
  let values = new Float32Array();
  let range = [0, 1];
  /** @type {{value: number, window: number[], edges: number[]} | null} */
  let drag = null;

  const bars = svg("path", { class: "histogram-bars" });
  const band = svg("rect", { class: "histogram-band", y: -2, height: 36 });
  const plot = svg("svg", {
    class: "histogram-plot",
    viewBox: `0 0 ${BINS} 32`,
    preserveAspectRatio: "none",
  });
  plot.append(bars, band);
  plot.ariaHidden = "true";
  const inputs = ["Black level", "White level"].map((name, edge) =>
    h("input", { "aria-label": name, title: name, inputmode: "decimal", onchange: () => type(edge) }),
  );

  /** @param {number[]} window */
  function setWindow([low, high]) {
    if (high > low) view.set({ window: [low, high], automatic: false });
    return high > low;
  }

  /** @param {number} edge */
  function type(edge) {
    const input = inputs[edge];
    try {
      const valid = setWindow(view.window.with(edge, parseNumber(input.value)));
      input.setCustomValidity(valid ? "" : "The white level must be above the black level.");
    } catch (error) {
      input.setCustomValidity(/** @type {Error} */ (error).message);
    }
    input.reportValidity();
  }

  /** @param {PointerEvent} event */
  function valueUnder(event) {
    const box = plot.getBoundingClientRect();
    return range[0] + clamp((event.clientX - box.left) / box.width, 0, 1) * (range[1] - range[0]);
  }

  plot.addEventListener("pointerdown", (event) => {
    plot.setPointerCapture(event.pointerId);
    const value = valueUnder(event);
    const [low, high] = view.window;
    const grip = Math.min((range[1] - range[0]) / 14, (high - low) / 3);
    const edges = value < low + grip ? [0] : value > high - grip ? [1] : [0, 1];
    drag = { value, window: view.window, edges };
  });
  plot.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const { value, window, edges } = drag;
    const now = valueUnder(event);
    setWindow(edges.length === 2 ? window.map((edge) => edge + now - value) : window.with(edges[0], now));
  });
  plot.addEventListener("lostpointercapture", () => {
    drag = null;
  });

  function drawBars() {
    const low = Math.min(values[0] ?? 0, view.window[0]);
    const high = Math.max(values.at(-1) ?? 1, view.window[1]);
    range = [low - (high - low) * 0.04, high + (high - low) * 0.04];
    const counts = new Array(BINS).fill(0);
    for (const value of values) counts[Math.floor(place(value))] += 1;
    // Air would dwarf all else on a linear scale.
    const tallest = Math.log1p(Math.max(1, ...counts));
    const steps = counts.map((count) => `V${(32 - (30 * Math.log1p(count)) / tallest).toFixed(1)}h1`);
    bars.setAttribute("d", `M0 32${steps.join("")}V32z`);
  }

  const place = (/** @type {number} */ value) => (BINS * (value - range[0])) / (range[1] - range[0]);

  /** @param {Slice | null} slice */
  function update(slice) {
    const outgrown = view.window[0] < range[0] || view.window[1] > range[1];
    if (slice && slice !== shown) values = sortedSample(slice);
    if (!drag && (slice !== shown || outgrown)) drawBars();
    shown = slice;
    band.setAttribute("x", String(place(view.window[0])));
    band.setAttribute("width", String(place(view.window[1]) - place(view.window[0])));
    for (const [edge, input] of inputs.entries()) {
      if (input !== document.activeElement || drag) input.value = format.number(view.window[edge], 3);
    }
  }

  return { element: h("div", { class: "histogram" }, inputs[0], plot, inputs[1]), update };
}
