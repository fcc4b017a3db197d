// The parts of a job's panel.

/** @import {Job, Result} from "../../api/types.js" */
import { connection } from "../../api/http.js";
import { copyable } from "../../components/controls.js";
import { fold } from "../../components/page.js";
import { shiftsPlot } from "../../components/path.js";
import { notice } from "../../components/states.js";
import { progressBar } from "../../components/status.js";
import { facts } from "../../components/tables.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { methodsSentence } from "../../spec/citation.js";
import { sentence } from "../../spec/field.js";
import { fieldLabel, settingText } from "../../spec/labels.js";
import { isCalibrated } from "../../spec/scanner.js";
import { RECORDED } from "../../spec/schema.js";

/** @param {Job} job */
export function progressSummary({ state, progress, queue_position, estimate, attempts }) {
  if (state === "queued") {
    const ahead = (queue_position ?? 1) - 1;
    const wait = ahead ? `${format.count(ahead, "job")} ahead of this one` : "Next in the queue";
    const text =
      attempts > 0
        ? "Its worker stopped, so it will resume."
        : estimate && `It should take ${format.roughly(estimate.seconds)}.`;
    return [
      h("h2", {}, wait),
      progressBar("Progress"),
      h("p", { class: "muted" }, text, " You may close this page."),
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
  ];
}

/** @param {Job} job */
export function warnings({ result, findings }) {
  const serious = (result?.findings ?? findings).filter(({ level }) => level !== "info");
  return serious.map(({ level, field, message }) =>
    notice(level, sentence(fieldLabel(field ?? ""), message)),
  );
}

/**
 * Each setting of a spec as a section and field.
 * @param {import("../../api/types.js").Spec} spec
 * @returns {[string, unknown][]}
 */
export const settingsOf = (spec) =>
  Object.entries(spec).flatMap(([section, fields]) =>
    Object.entries(RECORDED.includes(section) ? {} : (fields ?? {}))
      .filter(([, value]) => value !== null)
      .map(([key, value]) => /** @type {[string, unknown]} */ ([`${section}.${key}`, value])),
  );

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
        notes.map(({ field, message }) => notice("info", sentence(fieldLabel(field ?? ""), message))),
      ),
    ),
  ];
}
