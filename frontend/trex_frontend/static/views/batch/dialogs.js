// Starting a batch, or the watch of a folder.

import { connection, request } from "../../api/http.js";
import { awaitJobs } from "../../api/news.js";
import { checkbox, dropdown, labelled } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { navigate } from "../../components/page.js";
import { serverFolders } from "../../components/server-folders.js";
import { fill, h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { parseNumber } from "../../lib/numbers.js";
import { listPresets, presetName, settingsList } from "../../spec/presets.js";

export const LOCKS = new Map(
  Object.entries({
    weight: "The prior’s weight",
    hardening: "A beam-hardening curve",
    range: "The grey range",
  }),
);

/** The preset, with what it holds, and whether to export. */
async function treatment() {
  const presets = await listPresets();
  const content = h("div");
  const chosen = () => presets.find(({ id }) => id === picker.value);
  const options = presets.map((one) => /** @type {[string, string]} */ ([one.id, presetName(one)]));
  const picker = dropdown([["", "None: automatic"], ...options], {
    onchange: () => fill(content, settingsList(chosen()?.spec ?? {})),
  });
  const exporting = checkbox("Write the results to the export folder");
  return {
    elements: [labelled("Preset", picker), content, connection.about.exports && exporting.element],
    read: () => ({ preset_id: chosen()?.id, export: exporting.input.checked }),
  };
}

/** @param {string[]} scanIds */
export async function batchDialog(scanIds) {
  const { elements, read } = await treatment();
  const name = h("input", { maxlength: 200, placeholder: "After its first scan" });
  const locks = [...LOCKS].map(([lock, label]) => ({ lock, ...checkbox(label) }));
  async function submit() {
    const lock = locks.filter(({ input }) => input.checked).map(({ lock }) => lock);
    const json = { scan_ids: scanIds, name: name.value.trim() || undefined, lock, ...read() };
    const batch = await request("POST", "batches", { json });
    awaitJobs(...batch.job_ids);
    navigate(`batches/${batch.id}`);
  }
  formDialog(
    { title: `Run ${format.count(scanIds.length, "scan")} alike`, action: "Run", submit },
    labelled("Name", name),
    elements,
    h(
      "fieldset",
      {},
      h("legend", {}, "So that specimens compare, the first scan settles for all"),
      locks.map(({ element }) => element),
    ),
  );
}

/** @param {() => unknown} then */
export async function watchDialog(then) {
  const [folders, { elements, read }] = await Promise.all([serverFolders(false), treatment()]);
  const minutes = h("input", { value: "2", required: true, inputmode: "decimal" });
  const existing = checkbox("Also take the scans that are there now", { checked: true });
  async function submit() {
    const quiet_seconds = 60 * parseNumber(minutes.value);
    await request("POST", "watches", {
      json: { path: folders.chosen()[0], quiet_seconds, existing: existing.input.checked, ...read() },
    });
    await then();
  }
  formDialog(
    { title: "Watch a folder", action: "Watch the open folder", submit },
    folders.element,
    elements,
    labelled("Minutes without a change before a scan counts as finished", minutes),
    existing.element,
  ).classList.add("wide");
}
