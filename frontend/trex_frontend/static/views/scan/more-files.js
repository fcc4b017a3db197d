/** @import {Picked} from "../../api/upload.js" */
/** @import {Draft} from "../../spec/draft.js" */
import { request } from "../../api/http.js";
import { toast } from "../../components/toast.js";
import { chooseFiles } from "../../lib/dom.js";
import { fromChooser } from "../../lib/files.js";
import * as format from "../../lib/format.js";

/**
 * Add files to the scan. One that has the name of another replaces it.
 * @param {Draft} draft
 * @param {Picked[]} picked
 * @param {"files" | "reference"} [part]
 */
export async function addFiles(draft, picked, part = "files") {
  const body = new FormData();
  for (const { path, file } of picked) body.append(part, file, path);
  toast(`Sending ${format.count(picked.length, "file")}…`);
  try {
    draft.reread(await request("POST", `scans/${draft.scan.id}/files`, { body }));
  } catch (error) {
    toast(format.capitalised(/** @type {Error} */ (error).message), "error");
  }
}

/**
 * @param {Draft} draft
 * @param {"files" | "reference"} [part]
 */
export const chooseMore = (draft, part = "files") =>
  void chooseFiles({ multiple: part === "files" }).then((files) => addFiles(draft, fromChooser(files), part));
