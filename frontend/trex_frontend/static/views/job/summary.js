// The parts of a job's panel.

/** @import {Finding, Job, Result} from "../../api/types.js" */
import { connection, isMine } from "../../api/http.js";
import { submitVariant } from "../../api/jobs.js";
import { notifyButton } from "../../api/news.js";
import { button, copyable } from "../../components/controls.js";
import { fold, navigate } from "../../components/page.js";
import { shiftsPlot } from "../../components/path.js";
import { notice } from "../../components/states.js";
import { progressBar } from "../../components/status.js";
import { facts } from "../../components/tables.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { withPath } from "../../lib/paths.js";
import { methodsSentence } from "../../spec/citation.js";
import { fixText, gravestFirst, sentence } from "../../spec/findings.js";
import { fieldLabel, settingText } from "../../spec/labels.js";
import { isCalibrated } from "../../spec/scanner.js";
import { settingsOf } from "../../spec/schema.js";

/** @param {Job} job */
export function progressSummary({ state, progress, queue_position, estimate, attempts, wait_seconds }) {
  if (state === "queued") {
    const ahead = (queue_position ?? 1) - 1;
    const wait = ahead ? `${format.count(ahead, "job")} ahead of this one` : "Next in the queue";
    const text =
      attempts > 0
        ? "Its worker stopped, so it will resume."
        : estimate &&
          `With the queue, it should be done in ${format.roughly(estimate.seconds + (wait_seconds ?? 0))}.`;
    return [
      h("h2", {}, wait),
      progressBar("Progress"),
      h("p", { class: "muted" }, text, " You may close this page."),
      notifyButton(),
    ];
  }
  const stage = !progress
    ? "Preparing the scan"
    : progress.stage === "search"
      ? "Choosing the parameters"
      : "Reconstructing";
  const left =
    progress?.seconds_left == null ? "" : `${format.capitalised(format.roughly(progress.seconds_left))} left`;
  return [
    h("div", { class: "row" }, h("h2", {}, stage), h("span", {}, left)),
    progressBar("Progress", progress?.fraction),
    h(
      "p",
      { class: "muted" },
      progress
        ? `${progress.slabs ? `${progress.slabs_done} of ${progress.slabs} slabs done` : `Sweep ${progress.sweep}`} · ${format.duration(progress.seconds)} so far`
        : "A server’s first job also compiles its kernels.",
    ),
    progress?.slabs && h("p", { class: "muted" }, "The image is coarse until each slab fills in."),
    notifyButton(),
  ];
}

/** @param {Job} job */
export function warnings(job) {
  const { result, findings } = job;
  const serious = (result?.findings ?? findings).filter(({ level }) => level !== "info");
  /** @param {Finding} finding */
  const rerun = (finding) =>
    button(
      `${fixText(finding)}, and run again`,
      async () => {
        const mended = withPath(job.spec, finding.field ?? "", finding.fix);
        navigate(`jobs/${(await submitVariant(job.scan_id ?? "", mended, job.name)).id}`);
      },
      { class: "link" },
    );
  const mayRerun = job.scan_id && isMine(job) && !job.question;
  return gravestFirst(serious).map((one) =>
    notice(
      one.level,
      sentence(one),
      mayRerun && one.field && one.fix != null && h("div", { class: "actions" }, rerun(one)),
    ),
  );
}

/** @param {Job} job */
function exportText({ export: state, export_note, pinned }) {
  const { expire_days } = connection.about;
  const expiry =
    expire_days && (pinned ? "; pinned here" : `; deleted here after ${format.count(expire_days, "day")}`);
  if (state === "done") return `${export_note}${expiry || ""}`;
  return state === "wanted" ? "Being written" : format.capitalised(export_note ?? "");
}

/**
 * @param {Job} job
 * @param {Result} result
 * @param {number} [viewCount]
 */
export function resultSummary(job, result, viewCount) {
  const guesses = result.values.filter(({ source }) => source === "guess");
  /** @param {[string, unknown]} setting */
  const row = ([path, value]) => {
    const origin = guesses.find(({ field }) => field === path);
    return [
      fieldLabel(path),
      [
        origin && h("span", { class: "chip guess", title: origin.detail }, "guessed"),
        " ",
        settingText(path, value),
      ],
    ];
  };
  const notes = result.findings.filter(({ level }) => level === "info");
  return [
    fold(
      "Result",
      true,
      facts([
        ["Grid", format.shape(result.shape)],
        ["Voxel size", isCalibrated(result.values) ? format.length(result.voxel_mm) : "Unknown"],
        ["Computed in", `${format.duration(result.seconds)} on ${job.device?.replace("cpu", "the CPU")}`],
        ["Export", exportText(job)],
        ...guesses
          .filter(({ field }) => field !== "geometry.pixel_mm")
          .map(({ field, value }) => row([field, value])),
      ]),
      shiftsPlot(result.spec),
    ),
    fold(
      "For a methods section",
      true,
      copyable(methodsSentence(result, connection.about.version, viewCount), "blockquote"),
    ),
    fold(
      "Settings used",
      false,
      facts(settingsOf(result.spec).map(row)),
      h(
        "div",
        { class: "stack" },
        notes.map((note) => notice("info", sentence(note))),
      ),
    ),
  ];
}
