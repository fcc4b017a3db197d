/** @import {Outline, Spec} from "../api/types.js" */
import { h, svg } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { roundDown } from "../lib/numbers.js";
import { Chart, swatch } from "./chart.js";

const [WIDTH, MOST_HEIGHT, TURN, TIP] = [344, 170, 1.1, 0.3];
/** @type {Record<string, string>} */
const KINDS = { round: "A near circle", helix: "A helix", lamino: "Laminography", free: "A free path" };

/** @param {number[]} point Seen from a little above, without perspective. */
const flat = ([x, y, z]) => [
  x * Math.cos(TURN) + y * Math.sin(TURN),
  (x * Math.sin(TURN) - y * Math.cos(TURN)) * Math.sin(TIP) - z * Math.cos(TIP),
];

/**
 * The tracks of the source and the detector about the volume, to scale, with the beam of the first view.
 * @param {Outline} outline
 */
export function pathDrawing({ kind, sources, detector_centers, first_detector, volume }) {
  const box = [0, 1, 2, 3, 4, 5, 6, 7].map((n) => [0, 1, 2].map((axis) => volume[(n >> axis) & 1][axis]));
  const all = [...sources, ...detector_centers, ...first_detector, ...box].map(flat);
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((i) => pick(...all.map((at) => at[i]))));
  const scale = Math.min((WIDTH - 16) / (high[0] - low[0]), MOST_HEIGHT / (high[1] - low[1]));
  const height = (high[1] - low[1]) * scale + 34;
  /** @param {number[]} point */
  const place = (point) => {
    const [u, v] = flat(point);
    return [WIDTH / 2 + (u - (low[0] + high[0]) / 2) * scale, 6 + (v - low[1]) * scale];
  };
  const line = (/** @type {number[][]} */ points) => `M${points.map(place).join("L")}`;
  const dots = (/** @type {number[][]} */ points) => points.map((at) => `M${place(at)}h0.01`).join("");
  const edges = box.flatMap((at, n) => [1, 2, 4].map((bit) => (n & bit ? "" : line([at, box[n | bit]]))));
  const ruler = roundDown(WIDTH / 4 / scale);
  const name = KINDS[kind];
  return h(
    "figure",
    { class: "drawing" },
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": `${name}, to scale` },
      svg("path", { class: "drawn-track", d: dots(detector_centers) }),
      svg("path", { class: "drawn-track source", d: dots(sources) }),
      svg("path", { class: "drawn-grid", d: edges.join("") }),
      svg("path", { class: "drawn-panel", d: `${line(first_detector)}Z` }),
      sources.length > 0 && [
        svg("path", { class: "drawn-ray", d: first_detector.map((at) => line([sources[0], at])).join("") }),
        svg("circle", { class: "drawn-source", cx: place(sources[0])[0], cy: place(sources[0])[1], r: 4 }),
      ],
      svg("path", { class: "drawn-rule", d: `M8 ${height - 8}v6m0-3h${ruler * scale}m0-3v6` }),
      svg("text", { x: 8 + (ruler * scale) / 2, y: height - 9 }, format.length(ruler)),
    ),
    h("figcaption", {}, `${name}, with the volume and the first view`),
  );
}

/**
 * Each view's shift, if the spec has any.
 * @param {Spec | null | undefined} spec
 */
export function shiftsPlot(spec) {
  /** @type {number[][] | undefined} */
  const shifts = spec?.geometry?.shifts_px;
  if (!shifts?.length) return null;
  const chart = new Chart("Shift of each view");
  const series = ["down", "sideways"].map((name, colour) => ({
    name,
    colour,
    points: shifts.map((pair, view) => [view, pair[colour]]),
  }));
  chart.draw(series, { x: "view", y: "px", whole: true });
  const legend = series.flatMap(({ name, colour }) => [" ", swatch(colour), name]);
  return h("figure", { class: "drawing" }, chart.element, h("figcaption", {}, "Shifts in pixels:", legend));
}
