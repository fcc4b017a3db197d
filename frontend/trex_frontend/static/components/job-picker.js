/** @import {JobSummary} from "../api/types.js" */
import { h } from "../lib/dom.js";
import { button } from "./controls.js";
import { openDialog } from "./dialog.js";
import { JOB } from "./job-columns.js";
import { listing } from "./listing.js";
import { table } from "./tables.js";

/**
 * Let the user search their jobs and pick one.
 * @param {string} title
 * @param {(job: JobSummary) => unknown} pick
 * @param {string[]} [taken] Jobs that cannot be picked.
 */
export function pickJob(title, pick, taken = []) {
  const closed = new AbortController();
  const search = h("input", {
    type: "search",
    placeholder: "Search jobs",
    "aria-label": "Search jobs",
    oninput: () => jobs.restart(),
  });
  /** @param {JobSummary} job */
  async function choose(job) {
    await pick(job);
    dialog.close();
  }
  /** @param {JobSummary} job */
  const cell = (job) =>
    taken.includes(job.id) ? job.name : button(job.name, () => choose(job), { class: "link" });
  const jobs = listing({
    path: "jobs",
    query: () => ({ q: search.value || undefined }),
    limit: 8,
    signal: closed.signal,
    show: (items) => table([{ ...JOB.name, cell }, JOB.state, JOB.created], items),
    empty: () => h("p", { class: "muted" }, "No job was found."),
  });
  const dialog = openDialog(title, search, jobs.element);
  dialog.classList.add("wide");
  dialog.addEventListener("close", () => closed.abort());
}
