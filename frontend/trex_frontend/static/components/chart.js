import { fill, h, onResize, svg } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { roundDown } from "../lib/numbers.js";

/** @typedef {{name: string, colour: number, points: number[][], faint?: boolean}} Series Points are [x, y]. */
/** @typedef {{x?: string, y?: string, log?: boolean, whole?: boolean}} Axes Units; logarithmic y; whole x. */

const MARGIN = { left: 46, right: 12, top: 8, bottom: 22 };

/**
 * Round values that cover `low` to `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} count About how many.
 */
function ticks(low, high, count) {
  const step = roundDown((high - low) / Math.max(1, count - 1));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** @param {number} low @param {number} high Both are logarithms, and so are the results. */
function logTicks(low, high) {
  if (high - low < 0.8) return ticks(10 ** low, 10 ** high, 3).map(Math.log10);
  const factors = high - low < 1.5 ? [1, 2, 5] : high - low < 2.5 ? [1, 3] : [1];
  const powers = Array.from({ length: Math.ceil(high - low) + 1 }, (_, i) => Math.floor(low) + i);
  const all = powers.flatMap((power) => factors.map((factor) => power + Math.log10(factor)));
  return all.filter((tick, i) => tick >= low && tick <= high && i % Math.ceil(all.length / 9) === 0);
}

/** @param {number[]} values @param {number} padding */
function extent(values, padding) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const room = high > low ? (high - low) * padding : Math.abs(low) / 10 || 1;
  return [low - room, high + room];
}

/** A line chart that fills its box and shows the values under the pointer. */
export class Chart {
  /** @type {Series[]} */
  #series = [];
  /** @type {Axes} */
  #axes = {};
  #plot = svg("svg", { role: "img" });
  #tip = h("div", { class: "chart-tip", hidden: true });
  element = h("div", { class: "chart" }, this.#plot, this.#tip);

  /** @param {string} title */
  constructor(title) {
    this.#plot.ariaLabel = title;
    onResize(this.element, () => this.#render());
    this.element.addEventListener("pointerleave", () => this.#render());
  }

  /** @param {Series[]} series @param {Axes} [axes] */
  draw(series, axes = {}) {
    const drawable = (/** @type {number[]} */ [, y]) => Number.isFinite(y) && (!axes.log || y > 0);
    this.#series = series
      .map((one) => ({ ...one, points: one.points.filter(drawable) }))
      .filter(({ points }) => points.length);
    this.#axes = axes;
    this.#render();
  }

  #render() {
    const { clientWidth: width, clientHeight: height } = this.element;
    const { log, whole, x: xUnit = "", y: yUnit = "" } = this.#axes;
    const points = this.#series.flatMap((series) => series.points);
    this.#tip.hidden = true;
    this.element.onpointermove = null;
    if (!width || !points.length) return void fill(this.#plot);

    const level = log ? Math.log10 : Number;
    const [x0, x1] = extent(
      points.map(([x]) => x),
      0,
    );
    const [y0, y1] = extent(
      points.map(([, y]) => level(y)),
      0.08,
    );
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const toX = (/** @type {number} */ x) => MARGIN.left + ((x - x0) / (x1 - x0)) * (right - MARGIN.left);
    const toY = (/** @type {number} */ y) => bottom - ((y - y0) / (y1 - y0)) * (bottom - MARGIN.top);
    const dot = (/** @type {number[]} */ [x, y], /** @type {number} */ colour) =>
      svg("circle", { class: `chart-dot series-${colour}`, cx: toX(x), cy: toY(level(y)), r: 3 });

    const yTicks = (log ? logTicks(y0, y1) : ticks(y0, y1, height / 48)).map((y) => [
      svg("path", { class: "chart-grid", d: `M${MARGIN.left} ${Math.round(toY(y)) + 0.5}H${right}` }),
      svg(
        "text",
        { x: MARGIN.left - 6, y: toY(y) + 4, "text-anchor": "end" },
        format.number(log ? 10 ** y : y),
      ),
    ]);
    const xTicks = ticks(x0, x1, width / 90)
      .filter((x) => toX(x) < right - 7 * xUnit.length - 14 && (!whole || Number.isInteger(x)))
      .map((x) => svg("text", { x: toX(x), y: height - 5, "text-anchor": "middle" }, format.number(x)));
    const curves = this.#series.map(({ points, colour, faint }) => [
      svg("polyline", {
        class: `chart-line series-${colour}${faint ? " faint" : ""}`,
        points: points.map(([x, y]) => `${toX(x).toFixed(1)},${toY(level(y)).toFixed(1)}`).join(" "),
      }),
      !faint && dot(points[points.length - 1], colour),
    ]);
    const marks = svg("g");
    fill(
      this.#plot,
      yTicks,
      xTicks,
      svg("text", { x: right, y: height - 5, "text-anchor": "end" }, xUnit),
      curves,
      marks,
    );

    this.element.onpointermove = (event) => {
      const pointer = event.clientX - this.element.getBoundingClientRect().left;
      const away = (/** @type {number[]} */ [x]) => Math.abs(toX(x) - pointer);
      const nearest = [...new Set(this.#series.map(({ colour }) => colour))].map((colour) => {
        const own = this.#series.flatMap((series) => (series.colour === colour ? series.points : []));
        return { colour, point: own.reduce((best, point) => (away(point) < away(best) ? point : best)) };
      });
      fill(
        marks,
        nearest.map(({ point, colour }) => dot(point, colour)),
      );
      const rows = nearest.map(({ point: [x, y], colour }) =>
        h(
          "div",
          {},
          swatch(colour),
          h("strong", {}, `${format.number(y)} ${yUnit}`),
          ` at ${format.number(x)} ${xUnit}`,
        ),
      );
      fill(this.#tip, rows).hidden = false;
      this.#tip.classList.toggle("left", pointer > width / 2);
    };
  }
}

/** @param {number} colour */
export const swatch = (colour) => h("span", { class: `swatch series-${colour}` });
