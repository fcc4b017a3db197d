/** @import {Report} from "../api/types.js" */
import { h, svg } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { anglesInUse, coverage, isCalibrated } from "../spec/scanner.js";

const [WIDTH, MOST_PLOT_HEIGHT, DIAL_HEIGHT] = [344, 88, 86];

/**
 * The scanner from above, to scale, at angle 0 with the beam running to the right. Beside it, the views.
 * @param {Report | null} report
 */
export function geometryDrawing(report) {
  const { geometry, volume, preprocess } = report?.spec ?? {};
  const diverges = geometry?.beam !== "parallel";
  const distances = !diverges || (geometry?.source_origin_mm && geometry.source_detector_mm);
  if (!report?.spec || !report.shape || !geometry?.beam || !geometry.pixel_mm || !distances) return null;

  const columns = report.shape[report.shape.length - 1];
  const center = typeof geometry.center_px === "number" ? geometry.center_px : (columns - 1) / 2;
  const kept = [preprocess?.columns?.start ?? 0, preprocess?.columns?.stop ?? columns];
  const edges = kept.map((column) => (column - 0.5 - center) * geometry.pixel_mm);
  const reach = Math.max(...edges.map(Math.abs));
  // Parallel beam has no distances, so the detector is drawn at a convenient one.
  const toAxis = diverges ? geometry.source_origin_mm : 2 * reach;
  const toDetector = diverges ? geometry.source_detector_mm : 4 * reach;
  const angles = anglesInUse(report.spec, report.shape[0]);
  // Over a full turn, the longer side of an off-centre detector sees what the shorter side misses.
  const seen = angles && coverage(angles) > 355 ? reach : Math.min(...edges.map(Math.abs));
  const radius = diverges ? toAxis * Math.sin(Math.atan(seen / toDetector)) : seen;
  const [along, across] =
    volume?.shape && volume.voxel_mm
      ? volume.shape.slice(-2).map((/** @type {number} */ size) => size * volume.voxel_mm)
      : [0, 0];
  const [shiftAlong, shiftAcross] = volume?.center_mm?.slice(-2) ?? [0, 0];
  const span = Math.max(toDetector, toAxis + Math.max(radius, shiftAlong + along / 2));
  const breadth = 2 * Math.max(reach, Math.abs(shiftAcross) + across / 2);
  const scale = Math.min(250 / span, MOST_PLOT_HEIGHT / breadth);
  const rulers = diverges ? 36 : 0;
  const height = Math.max(DIAL_HEIGHT, breadth * scale + 4 + rulers);
  const x = (/** @type {number} */ mm) => 135 + (mm - span / 2) * scale;
  const y = (/** @type {number} */ mm) => (height - rulers) / 2 + mm * scale;
  const size = (/** @type {number} */ mm) =>
    isCalibrated(report.values) ? format.length(mm) : `${format.number(mm)} px`;

  /** @param {number} mm @param {number} level */
  const dimension = (mm, level) => [
    svg("path", { class: "drawn-rule", d: `M${x(0)} ${level - 3}v6m0-3H${x(mm)}m0-3v6` }),
    svg("text", { x: Math.max(32, x(mm / 2)), y: level - 3 }, size(mm)),
  ];
  const starts = diverges ? [0, 0] : edges;
  const outline = [
    [0, starts[0]],
    [toDetector, edges[0]],
    [toDetector, edges[1]],
    [0, starts[1]],
  ];
  const summary = [
    `Field of view ${size(2 * radius)}`,
    diverges && `magnification ${format.number(toDetector / toAxis, 3)}`,
  ];

  return h(
    "figure",
    { class: "drawing" },
    svg(
      "svg",
      {
        viewBox: `0 0 ${WIDTH} ${height}`,
        role: "img",
        "aria-label": `The ${geometry.beam} beam from above, to scale`,
      },
      svg("polygon", { class: "drawn-beam", points: outline.map(([u, v]) => `${x(u)},${y(v)}`).join(" ") }),
      svg("path", { class: "drawn-ray", d: `M${x(0)} ${y(0)}H${x(toDetector)}` }),
      svg("circle", { class: "drawn-field", cx: x(toAxis), cy: y(0), r: radius * scale }),
      svg("rect", {
        class: "drawn-grid",
        x: x(toAxis + shiftAlong - along / 2),
        y: y(shiftAcross - across / 2),
        width: along * scale,
        height: across * scale,
      }),
      svg("path", { class: "drawn-grid", d: `M${x(toAxis) - 3} ${y(0)}h6m-3-3v6` }),
      svg("path", { class: "drawn-detector", d: `M${x(toDetector)} ${y(edges[0])}V${y(edges[1])}` }),
      diverges && [
        svg("circle", { class: "drawn-source", cx: x(0), cy: y(0), r: 4 }),
        dimension(toAxis, height - 21),
        dimension(toDetector, height - 4),
      ],
      angles && angleDial(angles),
    ),
    h("figcaption", {}, summary.filter(Boolean).join(" · ")),
  );
}

/** @param {number[]} angles */
function angleDial(angles) {
  const [cx, cy] = [WIDTH - 36, 36];
  const spokes = [...new Set(angles.map(Math.round))].map((degrees) => {
    const [dx, dy] = [-Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
    return `M${cx + 20 * dx} ${cy + 20 * dy}l${8 * dx} ${8 * dy}`;
  });
  return [
    svg("circle", { class: "drawn-rule", cx, cy, r: 20 }),
    svg("path", { class: "drawn-views", d: spokes.join("") }),
    svg("text", { x: cx, y: cy + 4 }, `${coverage(angles)}°`),
    svg("text", { x: cx, y: cy + 46 }, format.count(angles.length, "view")),
  ];
}
