// Settings that come from elsewhere: an earlier job or a spec file.

/** @import {Job} from "../../api/types.js" */
/** @import {Draft} from "../../spec/draft.js" */
import { request } from "../../api/http.js";
import { getJob } from "../../api/jobs.js";
import { pickJob } from "../../components/job-picker.js";
import { toast } from "../../components/toast.js";
import { getPath, withPath } from "../../lib/paths.js";
import { CHOSEN } from "../../spec/schema.js";

/**
 * @param {Draft} draft
 * @param {Job} job
 */
export function reuse(draft, job) {
  const slices = getPath(job.spec, "volume.slices");
  const wasTrial = slices?.stop - slices?.start === 1;
  // The axis moves between scans, and a wrong centre can give an image that looks right.
  const foreignCentre =
    job.scan_id !== draft.scan.id && typeof getPath(job.spec, "geometry.center_px") === "number";
  const dropped = [
    `method.${CHOSEN}`,
    "cuts",
    wasTrial && "volume.slices",
    foreignCentre && "geometry.center_px",
  ];
  draft.replace(dropped.reduce((spec, path) => (path ? withPath(spec, path, undefined) : spec), job.spec));
  toast(`Took the settings of ${job.name}${foreignCentre ? ", except its rotation centre" : ""}.`);
}

/** @param {Draft} draft */
export const reuseDialog = (draft) =>
  pickJob("Reuse the settings of a job", async ({ id }) => reuse(draft, await getJob(id)));

/**
 * The service decodes the file, so that it is read as it would be in an upload or on the command line.
 * @param {Draft} draft
 * @param {File} file
 */
export async function loadSpecFile(draft, file) {
  if (file.size > 16e6)
    throw new Error("this is too large to be a spec file. To upload it, start a new scan.");
  draft.replace(await request("POST", "specs", { body: file }));
  toast(`Took the settings of ${file.name}.`);
}
