/** @import {Finding, Job, JobSummary, Order, Progress, Report, Spec} from "./types.js" */
import { Observable, sleep } from "../lib/tasks.js";
import { apiUrl, request } from "./http.js";
import { awaitJobs } from "./news.js";

/** @param {Pick<JobSummary, "state">} job */
export const isActive = ({ state }) => state === "queued" || state === "running";

/**
 * @param {string} id
 * @param {AbortSignal} [signal]
 * @returns {Promise<Job>}
 */
export const getJob = (id, signal) => request("GET", `jobs/${encodeURIComponent(id)}`, { signal });

/**
 * @param {Order} order
 * @param {string} name
 * @returns {Promise<Job>}
 */
export async function submitJob({ scan_id, spec, use_reference, question }, name) {
  const job = await request("POST", "jobs", {
    json: { scan_id, spec, use_reference, question, name: name.slice(0, 200) },
  });
  awaitJobs(job.id);
  return job;
}

/**
 * Submit a spec that has not been checked. It runs without the scan's reference if that does not fit it.
 * @param {string} scanId
 * @param {Spec} spec
 * @param {string} name
 */
export async function submitVariant(scanId, spec, name) {
  /** @type {Report} */
  const { findings } = await request("POST", `scans/${scanId}/inspect`, { json: { spec } });
  return submitJob({ scan_id: scanId, spec, use_reference: !findings.some(isUnfitReference) }, name);
}

/** @param {Finding} finding */
export const isUnfitReference = ({ code }) => code === "reference";

/** Keeps a job and its history up to date until it ends. */
export class JobWatch extends Observable {
  /** @type {Progress[]} */
  history = [];
  /** @type {Error | null} Why the job can no longer be followed. */
  failure = null;

  /**
   * @param {Job} job
   * @param {AbortSignal} signal
   */
  constructor(job, signal) {
    super();
    this.job = job;
    this.signal = signal;
    this.#follow().catch((error) => {
      this.failure = error;
      if (!signal.aborted) this.notify();
    });
  }

  async refresh() {
    const job = await getJob(this.job.id, this.signal);
    // Answers can overtake each other, and an end is final.
    if (isActive(this.job) || !isActive(job)) this.job = job;
    this.notify();
  }

  // A browser opens six connections to a host, so a waiting job or a hidden tab polls and holds none.
  async #follow() {
    for (let round = 0; !this.signal.aborted; round++) {
      const { job } = this;
      const streams = !isActive(job) || (job.state === "running" && !document.hidden);
      const complete = streams && (await this.#stream());
      if (!complete) await sleep(Math.min(1500, 200 + 100 * round), this.signal);
      if (isActive(job) || !complete) await this.refresh();
      if (complete) return;
    }
  }

  /** @returns {Promise<boolean>} Whether the stream reached the end of the job. */
  #stream() {
    const events = new EventSource(apiUrl(`jobs/${this.job.id}/events`));
    /** @type {Progress[]} Each stream replays from the start. */
    const history = [];
    return new Promise((resolve) => {
      const listening = new AbortController();
      const close = (complete = false) => {
        events.close();
        listening.abort();
        resolve(complete);
      };
      this.signal.addEventListener("abort", () => close(), listening);
      document.addEventListener("visibilitychange", () => document.hidden && close(), listening);
      events.addEventListener("error", () => close());
      events.addEventListener("state", ({ data }) => {
        const { state } = JSON.parse(data);
        if (!isActive({ state })) close(true);
        // Either the replay of an old state, or the job has lost its worker.
        else if (history.length && isActive(this.job)) this.refresh().catch(() => close());
      });
      events.addEventListener("progress", ({ data }) => {
        history.push(JSON.parse(data));
        if (history.length <= this.history.length && history !== this.history) return;
        this.history = history;
        const progress = history[history.length - 1];
        const isNews = isActive(this.job) && progress.sweep >= (this.job.progress?.sweep ?? 0);
        if (isNews) this.job = { ...this.job, progress };
        this.notify();
      });
    });
  }
}
