/** @import {Axis, Grid, Slice, Source} from "./images.js" */

const CACHE_BYTES = 96e6;
/** About a pane's height. A slice of half as much again takes too long to send and paint for each step. */
const GLIMPSE_SIDE = 720;

/**
 * A volume whose slices are fetched on demand. The most recently used ones are kept.
 * @param {Grid} grid
 * @param {(axis: Axis, index: number, maxSize?: number) => Promise<Slice>} fetchSlice
 * @param {boolean} [thins] Whether `fetchSlice` heeds the size.
 * @returns {Source}
 */
export function remoteSource(grid, fetchSlice, thins = false) {
  /** @type {Map<string, Promise<Slice>>} */
  const cache = new Map();
  const [depth, height, width] = grid.shape;
  const largest = 4 * Math.max(height * width, depth * width, depth * height);
  const capacity = Math.max(6, CACHE_BYTES / largest);

  const glimpseSide = thins && largest > 8 * GLIMPSE_SIDE ** 2 ? GLIMPSE_SIDE : undefined;

  /** @type {typeof fetchSlice} */
  function slice(axis, index, maxSize) {
    const key = `${axis}/${index}/${maxSize}`;
    const entry = cache.get(key) ?? fetchSlice(axis, index, maxSize);
    entry.catch(() => cache.delete(key));
    cache.delete(key);
    cache.set(key, entry);
    if (cache.size > capacity) cache.delete(cache.keys().next().value ?? "");
    return entry;
  }

  return {
    grid,
    slice,
    glimpse: glimpseSide ? (axis, index) => slice(axis, index, glimpseSide) : undefined,
    prefetch(axis, index) {
      if (index >= 0 && index < grid.shape[axis]) slice(axis, index, glimpseSide);
    },
  };
}

/**
 * A stack of slices that are already here.
 * @param {Grid} grid
 * @param {Slice[]} slices
 * @returns {Source}
 */
export const localSource = (grid, slices) => ({ grid, slice: async (_, index) => slices[index] });

/**
 * `first` minus `second`, or null unless they share a grid.
 * @param {Source} first
 * @param {Source} second
 * @returns {Source | null}
 */
export function differenceSource(first, second) {
  const [a, b] = [first.grid, second.grid];
  const aligned = a.shape.every(
    (size, axis) =>
      size === b.shape[axis] &&
      Math.abs(a.corner[axis] - b.corner[axis]) + size * Math.abs(a.voxel - b.voxel) < 0.05 * a.voxel,
  );
  if (!aligned) return null;
  return {
    grid: a,
    async slice(axis, index) {
      const [one, other] = await Promise.all([first.slice(axis, index), second.slice(axis, index)]);
      if (one.data.length !== other.data.length) throw new Error("The two slices differ in size.");
      return { ...one, data: one.data.map((value, i) => value - other.data[i]) };
    },
  };
}
