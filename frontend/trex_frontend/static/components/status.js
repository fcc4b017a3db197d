/** @import {JobSummary} from "../api/types.js" */
import { h } from "../lib/dom.js";

const NAMES = {
  queued: "Queued",
  running: "Running",
  succeeded: "Done",
  failed: "Failed",
  cancelled: "Cancelled",
};

/** @param {JobSummary} job */
export function stateText({ state, progress, queue_position, stops }) {
  if (stops && state === "running") return "Stopping";
  if (stops && state === "succeeded") return "Stopped early";
  if (state === "running" && progress) return `Running, ${Math.floor(progress.fraction * 100)}%`;
  return state === "queued" && queue_position ? `Queued, no. ${queue_position}` : NAMES[state];
}

/** @param {JobSummary} job */
export const stateBadge = (job) => h("span", { class: `badge ${job.state}` }, stateText(job));

/**
 * @param {string} label
 * @param {number | null} [fraction] Left out: under way, for an unknown time.
 */
export const progressBar = (label, fraction) =>
  h("progress", { "aria-label": label, max: 1, value: fraction });
