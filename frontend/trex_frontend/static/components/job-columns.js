/** @import {JobSummary} from "../api/types.js" */
/** @import {Column} from "./tables.js" */
import { isMine } from "../api/http.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { methodLabel } from "../spec/labels.js";
import { stateBadge } from "./status.js";

/** @satisfies {Record<string, Column<JobSummary>>} */
export const JOB = {
  name: { name: "Job", class: "wide", cell: (job) => h("a", { href: `#/jobs/${job.id}` }, job.name) },
  scan: {
    name: "Scan",
    class: "optional text",
    cell: (job) =>
      job.scan_id && isMine(job)
        ? h("a", { href: `#/scans/${job.scan_id}`, class: "subtle" }, job.scan_name)
        : job.scan_name,
  },
  owner: { name: "Owner", class: "optional", cell: (job) => job.owner },
  method: { name: "Method", class: "optional", cell: (job) => methodLabel(job.method) },
  state: { name: "State", cell: stateBadge },
  snr: {
    name: "SNR",
    class: "optional",
    cell: (job) => (job.snr_db === null ? "" : format.decibels(job.snr_db)),
  },
  created: { name: "Submitted", class: "optional", cell: (job) => format.date(job.created_at) },
};
