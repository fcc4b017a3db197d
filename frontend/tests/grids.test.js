import assert from "node:assert/strict";
import { test } from "node:test";
import { anglesInUse, coverage, volumeGrid } from "../trex_frontend/static/spec/scanner.js";
import { centredGrid, indexAt, positionOf } from "../trex_frontend/static/viewer/images.js";
import { differenceSource, localSource, remoteSource } from "../trex_frontend/static/viewer/sources.js";

const slice = (...values) => ({ data: Float32Array.from(values), width: values.length, height: 1 });

test("a part of a volume lies where it does in the whole", () => {
  const whole = { shape: [10, 4, 4], voxel_mm: 0.3 };
  const part = volumeGrid({ ...whole, slices: { start: 7, stop: 8 } });
  assert.deepEqual(part.shape, [1, 4, 4]);
  assert.equal(indexAt(volumeGrid(whole), 0, positionOf(part, 0, 0)), 7);
});

test("a grid moved towards +y and +x lies higher and further right", () => {
  assert.deepEqual(volumeGrid({ shape: [2, 2], voxel_mm: 1, center_mm: [5, 3] }).corner.slice(1), [-6, 2]);
});

test("views are counted after the slice of them is taken", () => {
  const spec = { geometry: { angles_deg: { start: 270, step: 6 } }, views: { start: 0, step: 2 } };
  assert.equal(anglesInUse(spec, 30).length, 15);
  assert.equal(coverage(anglesInUse(spec, 30)), 180);
  assert.equal(coverage([0, 60, 120, 180]), 180);
  assert.equal(coverage([0, -90, -180, -270]), 360);
});

test("only volumes on one grid are subtracted", async () => {
  const source = (voxel, ...values) => localSource(centredGrid([1, 2], voxel), [slice(...values)]);
  assert.deepEqual(await differenceSource(source(1, 5, 1), source(1, 2, 3)).slice(0, 0), slice(3, -2));
  assert.equal(differenceSource(source(1, 5, 1), source(2, 2, 3)), null);
});

test("a slice is fetched once, unless that failed", async () => {
  let calls = 0;
  const source = remoteSource(centredGrid([2, 1, 1]), async () =>
    ++calls === 1 ? Promise.reject(new Error("lost")) : slice(calls),
  );
  await assert.rejects(source.slice(0, 0));
  assert.deepEqual(await source.slice(0, 0), slice(2));
  assert.deepEqual(await source.slice(0, 0), slice(2));
});
