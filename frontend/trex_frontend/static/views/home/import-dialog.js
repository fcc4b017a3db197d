import { request } from "../../api/http.js";
import { checkbox } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { serverFolders } from "../../components/server-folders.js";
import { h } from "../../lib/dom.js";
import { capitalised } from "../../lib/format.js";
import { inPlainWords } from "../../spec/labels.js";
import { showArrivals } from "./arrivals.js";

/** Make scans of files on the server, without uploading. */
export async function importDialog() {
  const folders = await serverFolders(true);
  const asOne = checkbox("It is all one scan");

  async function submit() {
    const json = { paths: folders.chosen() };
    if (asOne.input.checked) return showArrivals([await request("POST", "scans/import", { json })], []);
    const { scans, refused } = await request("POST", "scans/import-all", { json });
    const reasons = refused.map(
      (/** @type {{name: string, detail: string}} */ { name, detail }) =>
        `${name} was not accepted. ${capitalised(inPlainWords(detail))}`,
    );
    if (!scans.length) throw new Error(reasons.join(" "));
    showArrivals(scans, reasons);
  }

  formDialog(
    { title: "Import from the server", action: "Import", submit },
    h("p", { class: "muted" }, "Tick files or folders, or tick none to import the whole open folder."),
    folders.element,
    asOne.element,
  ).classList.add("wide");
}
