/** @import {JobWatch} from "../../api/jobs.js" */
/** @import {Job} from "../../api/types.js" */
/** @import {Source} from "../../viewer/images.js" */
import { requestImage } from "../../api/http.js";
import { loading, placeholder } from "../../components/states.js";
import { coalesce, Observable, sleep } from "../../lib/tasks.js";
import { sentence } from "../../spec/findings.js";
import { isCalibrated, volumeGrid } from "../../spec/scanner.js";
import { centredGrid } from "../../viewer/images.js";
import { localSource, remoteSource } from "../../viewer/sources.js";

/**
 * A pixel of exactly 1 that nobody asked for stands for an unknown one.
 * @param {Job} job
 */
const hasKnownPixel = (job) => job.plan?.geometry.pixel_mm !== 1 || job.spec.geometry?.pixel_mm === 1;

/** What there is to see of a job: nothing, then its middle slice or its slabs as they form, then its volume. */
export class Feed extends Observable {
  /** @type {Source | null} */
  source = null;
  calibrated = false;
  /** @type {"result" | number} Or the slabs that the source holds. */
  #shown = 0;

  /** @param {JobWatch} watch */
  constructor(watch) {
    super();
    this.watch = watch;
    watch.subscribe(this.#update);
    queueMicrotask(this.#update);
  }

  /** Whether the source is the finished volume. The job can end while a preview is still on its way. */
  get isFinal() {
    return this.#shown === "result" && this.source !== null;
  }

  #update = coalesce(async () => {
    const { job, signal } = this.watch;
    const slabsDone = job.progress?.slabs_done;
    if (this.watch.failure) {
      this.source = null;
    } else if (job.result && this.#shown !== "result") {
      this.#shown = "result";
      this.calibrated = isCalibrated(job.result.values);
      this.source = remoteSource(
        volumeGrid(job.result.spec.volume),
        (axis, index, max_size) =>
          requestImage("GET", `jobs/${job.id}/slices/${"zyx"[axis]}/${index}`, {
            query: { max_size },
            signal,
          }),
        true,
      );
    } else if (job.state === "running" && job.progress?.slabs) {
      if (slabsDone && slabsDone !== this.#shown) {
        this.#shown = slabsDone;
        this.calibrated = hasKnownPixel(job);
        this.source = remoteSource(volumeGrid(job.plan?.volume), (axis, index) =>
          requestImage("GET", `jobs/${job.id}/preview/${"zyx"[axis]}/${index}`, { signal }),
        );
      }
    } else if (job.state === "running" && job.progress) {
      const slice = await requestImage("GET", `jobs/${job.id}/preview`, { signal }).catch(() => null);
      if (slice?.width) {
        const volume = job.plan?.volume;
        const middle = volume?.shape && { ...volume, shape: volume.shape.slice(-2), slices: null };
        this.calibrated = middle && hasKnownPixel(job);
        const grid = middle
          ? volumeGrid(middle)
          : centredGrid([slice.height * slice.step, slice.width * slice.step]);
        this.source = localSource(grid, [slice]);
      }
    } else if (job.state === "failed" || job.state === "cancelled") {
      this.source = null;
    }
    if (!signal.aborted) this.notify();
    if (job.state === "running") await sleep(200, signal);
  });
}

/**
 * Why a job has no image.
 * @param {JobWatch} watch
 */
export function absence({ job: { state, error, queue_position }, failure }) {
  if (failure) return placeholder("trash", "This job is gone", "It was deleted, or is no longer shared.");
  if (state === "failed")
    return placeholder("error", "The job failed", sentence({ field: null, message: error ?? "" }));
  if (state === "cancelled") return placeholder("close", "The job was cancelled", "Nothing was kept of it.");
  if (state !== "queued") return loading("Preparing the scan…");
  return loading((queue_position ?? 1) > 1 ? `Number ${queue_position} in the queue` : "Next in the queue");
}
