// Settings that come from elsewhere: a preset, an earlier job or a spec file.

/** @import {Job} from "../../api/types.js" */
/** @import {Draft} from "../../spec/draft.js" */
import { request } from "../../api/http.js";
import { getJob } from "../../api/jobs.js";
import { button } from "../../components/controls.js";
import { openDialog } from "../../components/dialog.js";
import { pickJob } from "../../components/job-picker.js";
import { h } from "../../lib/dom.js";
import { getPath, withPath } from "../../lib/paths.js";
import { listPresets, offerSettings, presetName } from "../../spec/presets.js";
import { CHOSEN } from "../../spec/schema.js";

/**
 * Go on from a job's settings. Those of another scan's job are shown first.
 * @param {Draft} draft
 * @param {Job} job
 */
export async function reuse(draft, job) {
  const slices = getPath(job.spec, "volume.slices");
  const spec = slices?.stop - slices?.start === 1 ? withPath(job.spec, "volume.slices", undefined) : job.spec;
  if (job.scan_id !== draft.scan.id) return offerSettings(draft, job.name, spec);
  draft.replace(withPath(withPath(spec, `method.${CHOSEN}`, undefined), "cuts", undefined));
}

/** @param {Draft} draft */
export const reuseDialog = (draft) =>
  pickJob("Reuse the settings of a job", async ({ id }) => reuse(draft, await getJob(id)));

/** @param {Draft} draft */
export async function presetDialog(draft) {
  const rows = (await listPresets()).map((preset) => {
    const use = () => offerSettings(draft, preset.name, preset.spec, true).then(() => dialog.close());
    return h("li", {}, button(presetName(preset), use, { class: "link" }));
  });
  const none = h(
    "p",
    { class: "muted" },
    "There is none yet. Choose your settings, then “Save as a preset”.",
  );
  const dialog = openDialog("Use a preset", rows.length ? h("ul", { class: "files" }, rows) : none);
}

/**
 * The service decodes the file, so that it is read as it would be in an upload or on the command line.
 * @param {Draft} draft
 * @param {File} file
 */
export async function loadSpecFile(draft, file) {
  if (file.size > 16e6) throw new Error("this is too large to be a spec file");
  await offerSettings(draft, file.name, await request("POST", "specs", { body: file }));
}
