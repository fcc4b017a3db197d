// Asking what an image shows, or how few views would do.

/** @import {Job, Order} from "../../api/types.js" */
import { submitJob } from "../../api/jobs.js";
import { labelled } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { navigate } from "../../components/page.js";
import { h } from "../../lib/dom.js";
import { parseNumber } from "../../lib/numbers.js";

/** @param {Job} job It has succeeded. */
export async function askWhatItShows({ scan_id, result, name }) {
  const order = {
    scan_id,
    spec: result?.spec ?? {},
    use_reference: false,
    question: { kind: "detectability" },
  };
  navigate(`jobs/${(await submitJob(order, `${name} · smallest pore`)).id}`);
}

/** @param {Order} order @param {string} scanName */
export function studyDialog(order, scanName) {
  const [snr, pore] = [h("input", { inputmode: "decimal" }), h("input", { inputmode: "decimal" })];
  async function submit() {
    const question = {
      kind: "study",
      snr_db: snr.value.trim() ? parseNumber(snr.value, "") : null,
      pore_mm: pore.value.trim() ? parseNumber(pore.value, "mm") : null,
    };
    const job = await submitJob({ ...order, use_reference: false, question }, `${scanName} · how few views`);
    navigate(`jobs/${job.id}`);
  }
  formDialog(
    { title: "How few views do I need?", action: "Run the study", submit },
    h("p", {}, "A few slices are reconstructed from a half, a quarter and so on of the views."),
    h("div", { class: "parts" }, labelled("Least SNR, dB", snr), labelled("Smallest pore, mm", pore)),
    h("p", { class: "muted" }, "Leave both empty to find how few views come within 1 dB of half of them."),
  );
}
