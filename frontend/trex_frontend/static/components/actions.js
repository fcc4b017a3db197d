// What can be done to a scan or a job, wherever it is shown.

/** @import {JobSummary, Order, Scan} from "../api/types.js" */
import { connection, request } from "../api/http.js";
import { getJob, isActive, submitJob } from "../api/jobs.js";
import { h } from "../lib/dom.js";
import { remember } from "../lib/storage.js";
import { asCurl, asPython } from "../spec/snippets.js";
import { button, copyable, menu } from "./controls.js";
import { formDialog, nameDialog, openDialog } from "./dialog.js";
import { icon } from "./icons.js";
import { navigate } from "./page.js";
import { shareDialog } from "./sharing.js";

/**
 * @param {string} label
 * @param {() => import("../lib/dom.js").Child} items
 */
export const moreMenu = (label, items) =>
  menu(icon("more"), items, { class: "quiet square", "aria-label": label, title: label });

/**
 * @param {"scan" | "job"} kind
 * @param {{id: string, name: string}} item
 * @param {string} consequence
 * @param {{renamed: (name: string) => unknown, deleted: () => unknown}} then
 */
function renameAndDelete(kind, { id, name }, consequence, then) {
  const path = `${kind}s/${id}`;
  /** @param {string} name */
  const rename = async (name) => then.renamed((await request("PATCH", path, { json: { name } })).name);
  async function submit() {
    await request("DELETE", path);
    remember(`draft.${id}`, null);
    await then.deleted();
  }
  const question = h("p", {}, h("strong", {}, name), ` will be deleted for good. ${consequence}`);
  return [
    button("Rename…", () => nameDialog(`Rename the ${kind}`, "Rename", name, rename)),
    button(
      "Delete…",
      () => formDialog({ title: `Delete this ${kind}?`, action: "Delete", danger: true, submit }, question),
      { class: "destructive" },
    ),
  ];
}

/**
 * @param {Scan} scan
 * @param {Parameters<typeof renameAndDelete>[3]} then
 */
export const scanActions = (scan, then) =>
  renameAndDelete("scan", scan, "Its finished jobs keep their volumes.", then);

/**
 * @param {JobSummary} job
 * @param {Parameters<typeof renameAndDelete>[3]} then
 */
export function jobActions(job, then) {
  async function runAgain() {
    navigate(`jobs/${(await submitJob(await getJob(job.id), job.name)).id}`);
  }
  const consequence = isActive(job) ? "It is cancelled first." : "The scan stays.";
  const { exports, expire_days } = connection.about;
  const changed = () => then.renamed(job.name);
  const mayExport = exports && !job.question && job.state === "succeeded" && job.export !== "wanted";
  const pin = () => request("PATCH", `jobs/${job.id}`, { json: { pinned: !job.pinned } }).then(changed);
  return [
    job.scan_id && button("Run again", runAgain),
    button("Share…", () => shareDialog("jobs", job)),
    mayExport &&
      button("Write to the export folder", () => request("POST", `jobs/${job.id}/export`).then(changed)),
    Boolean(expire_days) && button(job.pinned ? "Unpin" : "Pin, so that it never expires", pin),
    ...renameAndDelete("job", job, consequence, then),
  ];
}

/**
 * @param {JobSummary} job
 * @param {() => unknown} then
 */
export function cancelDialog({ id, name, state, progress, question }, then) {
  /** @param {boolean} keep */
  const end = (keep) => request("POST", `jobs/${id}/cancel`, { query: { keep } }).then(then);
  const hasImage =
    state === "running" && progress && !question && (!progress.slabs || Boolean(progress.slabs_done));
  const dialog = formDialog(
    {
      title: "Cancel this job?",
      action: "Cancel the job",
      dismiss: "Let it run",
      danger: true,
      submit: () => end(false),
    },
    h("p", {}, "Nothing will be kept of ", h("strong", {}, name), ". Its scan stays."),
    hasImage && button("Stop and keep the image so far", () => end(true).then(() => dialog.close())),
  );
}

/** @param {Order} order */
export function scriptActions(order) {
  const server = new URL(".", document.baseURI).href.slice(0, -1);
  return Object.entries({ curl: asCurl, Python: asPython }).map(([language, write]) =>
    button(`Copy as ${language}…`, () => {
      const advice = h(
        "p",
        {},
        "This submits the job, waits for it and saves volume.npy. Set ",
        h("code", {}, "TREX_TOKEN"),
        " first, to one of ",
        h("a", { href: "#/account" }, "your tokens"),
        ".",
      );
      openDialog(`Run from ${language}`, advice, copyable(write(server, order))).classList.add("wide");
    }),
  );
}
