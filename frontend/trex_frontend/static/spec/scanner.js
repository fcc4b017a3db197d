// What follows from a resolved spec.

/** @import {Spec, Value} from "../api/types.js" */
import { centredGrid } from "../viewer/images.js";

/**
 * The angles of the views in use, in degrees. Null where they or their number are unknown.
 * @param {Spec} spec
 * @param {number} [viewCount] Views in the whole scan.
 * @returns {number[] | null}
 */
export function anglesInUse({ geometry, views, preprocess }, viewCount) {
  const angles = geometry?.angles_deg;
  if (!angles || !(viewCount || Array.isArray(angles))) return null;
  const all = Array.isArray(angles)
    ? angles
    : Array.from({ length: viewCount ?? 0 }, (_, view) => (angles.start ?? 0) + view * angles.step);
  const [start, stop, step] = [views?.start ?? 0, views?.stop ?? all.length, views?.step ?? 1];
  const skipped = new Set(preprocess?.skip_views);
  return all.filter(
    (_, view) => view >= start && view < stop && (view - start) % step === 0 && !skipped.has(view),
  );
}

/**
 * Degrees that the views cover, each standing for one step.
 * @param {number[]} angles
 */
export function coverage(angles) {
  const turned = angles.map((angle) => ((angle % 360) + 360) % 360).sort((a, b) => a - b);
  const gaps = turned.map((angle, i) => (turned[i + 1] ?? turned[0] + 360) - angle).sort((a, b) => a - b);
  if (angles.length < 2) return 0;
  const span = 360 - gaps[gaps.length - 1];
  // A half turn that has both of its ends is still a half turn.
  return Math.abs(span - 180) <= 1 ? 180 : Math.round(span + gaps[gaps.length - 2]);
}

/**
 * The grid of the slices that the spec reconstructs.
 * @param {Spec} volume The resolved `volume` section.
 */
export function volumeGrid({ shape, voxel_mm, center_mm, slices }) {
  const [z, y, x] = [0, 0, 0, ...(center_mm ?? [])].slice(-3);
  const grid = centredGrid(shape, voxel_mm, [-z, -y, x]);
  const start = slices?.start ?? 0;
  grid.corner[0] += start * voxel_mm;
  grid.shape = grid.shape.with(0, Math.min(slices?.stop ?? Infinity, grid.shape[0]) - start);
  return grid;
}

/**
 * Whether lengths are real millimetres. Without a pixel size, the service counts in pixels.
 * @param {Value[]} values
 */
export const isCalibrated = (values) =>
  !values.some(
    ({ field, source }) => field === "geometry.pixel_mm" && (source === "default" || source === "guess"),
  );

/**
 * The slice of the grid that a detector row sees at the axis, or null if there is none or no other.
 * @param {Spec} spec A resolved one, of a circle.
 * @param {number} row
 * @param {number} rows
 */
export function sliceOfRow({ geometry, volume: { shape, voxel_mm, center_mm } }, row, rows) {
  if (shape.length < 3 || shape[0] < 2) return null;
  const shrink = geometry.beam === "cone" ? geometry.source_origin_mm / geometry.source_detector_mm : 1;
  const pitch = (geometry.pixel_height_mm ?? geometry.pixel_mm) * (geometry.flip_rows ? -shrink : shrink);
  const height = ((geometry.center_row_px ?? (rows - 1) / 2) - row) * pitch;
  const slice = Math.round((shape[0] - 1) / 2 + ((center_mm?.[0] ?? 0) - height) / voxel_mm);
  return slice >= 0 && slice < shape[0] ? slice : null;
}
