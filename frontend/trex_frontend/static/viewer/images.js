// Float32 slices, and where they lie in a volume.

/** @typedef {{data: Float32Array, width: number, height: number}} Slice */
/** @typedef {0 | 1 | 2} Axis An index into [z, y, x]. */

/**
 * Positions grow with the index along every axis, so y and z point down the screen.
 * @typedef {object} Grid
 * @property {number[]} shape Voxels along [z, y, x].
 * @property {number[]} corner Position of the first voxel's outer corner.
 * @property {number} voxel Edge of a voxel: in mm, or 1 where the size is unknown.
 */

/**
 * @typedef {object} Source
 * @property {Grid} grid
 * @property {(axis: Axis, index: number) => Promise<Slice>} slice It may be coarser than the grid.
 * @property {(axis: Axis, index: number) => Promise<Slice>} [glimpse] A thinned slice, where the whole is slow.
 * @property {(axis: Axis, index: number) => void} [prefetch]
 * @property {boolean} [isFlat] Whether it is the same image at every index.
 */

/**
 * The axes that run down and across a slice.
 * @type {[Axis, Axis][]}
 */
export const PLANE = [
  [1, 2],
  [0, 2],
  [0, 1],
];

/**
 * @param {number[]} shape Two or three sizes.
 * @param {number} [voxel]
 * @param {number[]} [center]
 * @returns {Grid}
 */
export function centredGrid(shape, voxel = 1, center = [0, 0, 0]) {
  const sizes = shape.length === 2 ? [1, ...shape] : shape;
  return { shape: sizes, voxel, corner: sizes.map((size, axis) => center[axis] - (size * voxel) / 2) };
}

/**
 * The index of the voxel nearest to `position` along `axis`.
 * @param {Grid} grid
 * @param {number} axis
 * @param {number} position
 */
export function indexAt(grid, axis, position) {
  const index = Math.floor((position - grid.corner[axis]) / grid.voxel + 1e-6);
  return Math.min(grid.shape[axis] - 1, Math.max(0, index));
}

/**
 * @param {Grid} grid
 * @param {number} axis
 * @param {number} index
 */
export const positionOf = (grid, axis, index) => grid.corner[axis] + (index + 0.5) * grid.voxel;

/**
 * The value at `point`, or NaN outside the slice.
 * @param {Slice} slice
 * @param {Grid} grid
 * @param {Axis} axis
 * @param {number[]} point
 */
export function valueAt(slice, grid, axis, point) {
  const [down, across] = PLANE[axis].map((a) => (point[a] - grid.corner[a]) / (grid.shape[a] * grid.voxel));
  if (!(down >= 0 && down < 1 && across >= 0 && across < 1)) return Number.NaN;
  return slice.data[Math.floor(down * slice.height) * slice.width + Math.floor(across * slice.width)];
}

/**
 * The voxels whose centres lie in a box, as a first index and one past the last, for down and for across.
 * @param {Grid} grid
 * @param {{axis: Axis, from: number[], to: number[]}} box
 */
export const boxIndices = (grid, { axis, from, to }) =>
  PLANE[axis].map((a) =>
    [Math.min(from[a], to[a]), Math.max(from[a], to[a])].map((at) =>
      Math.min(grid.shape[a], Math.max(0, Math.round((at - grid.corner[a]) / grid.voxel))),
    ),
  );

/**
 * The mean and the sample's standard deviation in a box.
 * @param {Slice} slice
 * @param {Grid} grid
 * @param {Parameters<typeof boxIndices>[1]} box
 */
export function boxStatistics({ data, width, height }, grid, box) {
  const [[top, bottom], [left, right]] = boxIndices(grid, box).map((ends, i) =>
    ends.map((end) => Math.round((end * [height, width][i]) / grid.shape[PLANE[box.axis][i]])),
  );
  let [count, mean, squares] = [0, 0, 0];
  for (let row = top; row < bottom; row++) {
    for (const value of data.subarray(row * width + left, row * width + right)) {
      if (!Number.isFinite(value)) continue;
      const change = value - mean;
      mean += change / ++count;
      squares += change * (value - mean);
    }
  }
  return { count, mean, deviation: Math.sqrt(squares / (count - 1)) };
}

/**
 * The finite values of a thinned-out slice, in order.
 * @param {Slice} slice
 */
export function sortedSample({ data }) {
  const count = Math.min(data.length, 16_001);
  const sample = Float32Array.from({ length: count }, (_, i) => data[Math.floor((i * data.length) / count)]);
  return sample.filter(Number.isFinite).sort();
}

/**
 * A window that leaves out the few darkest and brightest values.
 * @param {Slice} slice
 * @returns {[number, number]}
 */
export function automaticWindow(slice) {
  const sorted = sortedSample(slice);
  for (const tail of [0.002, 0]) {
    const skipped = Math.floor(sorted.length * tail);
    const [low, high] = [sorted[skipped], sorted[sorted.length - 1 - skipped]];
    if (high > low) return [low, high];
  }
  const only = sorted[0] ?? 0;
  return [only, only + (Math.abs(only) || 1)];
}

/**
 * Colours from the low end of the window to the high end, as little-endian RGBA.
 * @param {number[][]} stops
 */
function palette(stops) {
  return Uint32Array.from({ length: 256 }, (_, level) => {
    const place = (level / 255) * (stops.length - 1);
    const first = Math.min(stops.length - 2, Math.floor(place));
    const mix = (/** @type {number} */ c) =>
      Math.round(stops[first][c] + (stops[first + 1][c] - stops[first][c]) * (place - first));
    return 0xff000000 | (mix(2) << 16) | (mix(1) << 8) | mix(0);
  });
}

export const GREY = palette([
  [0, 0, 0],
  [255, 255, 255],
]);
/** @param {string} stops In hexadecimal. */
const paletteOf = (stops) =>
  palette(stops.split(" ").map((hex) => [0, 2, 4].map((at) => Number.parseInt(hex.slice(at, at + 2), 16))));

/** @type {Record<string, Uint32Array>} Each grows steadily lighter or darker, so that none invents an edge. */
export const COLOUR_MAPS = {
  Grey: GREY,
  Inverted: GREY.toReversed(),
  Viridis: paletteOf("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"),
  Inferno: paletteOf("000004 210c4a 57106e 8a226a bc3754 e45a31 f98e09 f9cb35 fcffa4"),
};
export const SIGNED = palette([
  [110, 190, 255],
  [0, 0, 0],
  [255, 160, 70],
]);

/**
 * @param {HTMLCanvasElement} canvas Resized to the slice.
 * @param {Slice} slice
 * @param {number[]} window
 * @param {Uint32Array} colours
 */
export function paint(canvas, { data, width, height }, [low, high], colours = GREY) {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const gain = 255 / (high - low);
  for (let i = 0; i < data.length; i++) {
    pixels[i] = colours[Math.min(255, Math.max(0, (data[i] - low) * gain + 0.5)) | 0];
  }
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}
